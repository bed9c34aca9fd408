import csv
import io
import json

import pytest

from bridge.registers import MapFormat, map_rows, render
from bridge.settings import settings_from
from tests.support.processes import pointbridge

COUNTER = {"model": "omd601", "port": "/no/such/port", "unit_id": 2, "writes": "settings"}
SITE = [
    {"address": 9999, "point": "counter.limit_1", "type": "int32", "scale": 100},
    {"address": 9998, "point": "counter.limit_1", "field": "quality"},
]


def rows(name="counter", qualities=False, **modbus):
    return map_rows(settings_from({"devices": {name: COUNTER}, "modbus": modbus}), qualities=qualities)


def by_point(rows):
    return {row["point"]: row for row in rows}


def test_a_row_says_all_that_a_master_needs():
    assert by_point(rows(word_order="CDAB"))["limit_1"] == {
        "device": "counter",
        "point": "limit_1",
        "unit_id": 2,
        "address": 1100,
        "count": 2,
        "type": "float32",
        "access": "rw",
        "unit": None,
        "tag": "counter_limit_1",
        "label": "Limit 1",
        "input_register": 31101,
        "holding_register": 41101,
        "bit": False,
        "word_order": "CDAB",
        "scale": 1,
        "minimum": -999,
        "maximum": 9999,
        "step": None,
        "options": None,
        "quality_address": 11100,
    }


def test_access_follows_what_the_device_permits():
    found = by_point(rows())
    assert [found[key]["access"] for key in ("value", "limit_1", "reset_counter_a", "baud")] == ["r", "rw", "w", "r"]


def test_site_rows_come_last_by_address_and_long_numbers_take_a_sixth_digit():
    quality, limit = rows(maps={100: SITE})[-2:]
    assert (quality["point"], quality["access"], quality["holding_register"]) == ("limit_1.quality", "r", 49999)
    assert (limit["unit_id"], limit["type"], limit["scale"], limit["input_register"]) == (100, "int32", 100, 310000)


def test_quality_codes_get_rows_when_asked_for_and_every_tag_is_unique():
    everything = rows(qualities=True, maps={100: SITE})
    assert [row["address"] for row in everything if row["point"] == "value.quality"] == [10010]
    assert len({row["tag"] for row in everything}) == len(everything)
    assert "value.quality" not in by_point(rows())


def test_csv_has_choice_labels_and_negative_numbers_but_no_formula():
    found = by_point(csv.DictReader(io.StringIO(render(rows("=cmd()"), MapFormat.CSV))))
    assert found["brightness"]["options"].startswith("0=0%; 1=10%")
    assert (found["limit_1"]["minimum"], found["limit_1"]["device"]) == ("-999", "'=cmd()")


def test_markdown_keeps_a_name_in_its_cell():
    lines = render(rows("a|<b>"), MapFormat.MARKDOWN).splitlines()
    assert lines[1].startswith("| --- |")
    assert "| 2 | 1100 | 31101 | 41101 | 2 | float32 | rw | a\\|\\<b> | limit_1 |  | -999..9999 |" in lines


def test_the_table_shows_scale_and_limits():
    last = render(rows(maps={100: SITE}), MapFormat.TABLE).splitlines()[-1]
    assert (
        " ".join(last.split()) == "100 9999 310000 410000 2 int32 rw counter limit_1 -999..9999, register = value × 100"
    )


@pytest.mark.parametrize("form", MapFormat)
def test_an_empty_map_can_be_shown(form):
    assert render([], form)


async def test_the_command_opens_no_port_and_names_devices_without_a_unit(rig):
    spare = {"model": "rtt44", "port": "/no/other/port", "address": "1"}
    outcome = await pointbridge("map", "-c", rig.config_file({"counter": COUNTER, "spare": spare}), "--format", "json")
    assert (outcome.status, json.loads(outcome.out)) == (0, rows())
    assert "spare has no unit_id" in outcome.err
