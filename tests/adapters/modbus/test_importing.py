import re

import pytest
import yaml

from adapters.modbus.importing import convert
from bridge.contract import Invalid, Quantity
from bridge.settings import find_adapter, load_settings
from tests.adapters.modbus import boiler_house
from tests.support.libmodbus import libmodbus_unit
from tests.support.processes import pointbridge
from tests.support.rig import QUICK, Instrument

HUB = "name: hub, type: tcp, host: 192.0.2.9, port: 502"


class Imported:
    """Saved as its comment says, and loaded."""

    def __init__(self, folder, text, unit=None):
        self.notes = []
        self.text = convert(text, "ha.yaml", unit, lambda line, note: self.notes.append(f"{line}: {note}"))
        (folder / re.search(r"Save this as (\S+),", self.text)[1]).write_text(self.text)
        (folder / "config.yaml").write_text("\n".join(re.findall(r"^# (devices:|  .*)$", self.text, re.MULTILINE)))
        (self.device,) = load_settings(folder / "config.yaml").devices.values()
        self.options, self.points = self.device.options, self.device.points


@pytest.fixture
def imported(tmp_path):
    return lambda text, unit=None: Imported(tmp_path, text, unit)


async def test_an_imported_file_gives_home_assistants_values_and_writes(rig, imported):
    result, unit = imported(boiler_house.FILE.read_text()), await libmodbus_unit(rig, "tcp")
    boiler_house.fill(unit)
    keys = {"model": str(result.device.profile), "writes": "settings", **QUICK, **unit.keys}

    worker = await rig.worker(Instrument(keys, None, None))

    assert {key: reading.value for key, reading in worker.device.readings.items()} == boiler_house.VALUES
    await worker.write({"pump": "off", "boost": "on"}, "test")
    assert (unit.coil[8], unit.holding[40]) == (0, 0xAA)


def test_descriptions_and_paces_are_carried_over(imported):
    result = imported(boiler_house.FILE.read_text())
    points, options = result.points, result.options

    assert [key for key, point in points.items() if point.total] == ["heat"]
    assert [key for key, point in points.items() if not point.polled] == ["heat"]
    assert [points[key].quantity for key in ("damp", "burner_1")] == [Quantity.HUMIDITY, Quantity.RUNNING]
    assert [points[key].decimals for key in ("plain", "flow_temperature", "pressure")] == [0, 1, 2]
    assert (options.port, options.framing, options.address) == ("socket://127.0.0.1:5502", "tcp", 1)
    assert (options.interval, options.settings_interval, options.timeout) == (5, 600, 3)


@pytest.mark.parametrize(
    "text",
    [
        f"modbus: {{{HUB}, sensors: {{name: A, address: 7}}}}",
        f"- {{{HUB}, sensors: [{{name: A, address: 0x7}}]}}",
        f"heating:\n  modbus cellar: [{{{HUB}, sensors: [{{name: A, address: '7'}}]}}]",
        f"homeassistant: {{packages: {{p: {{modbus: [{{{HUB}, sensors: [{{name: A, address: 7}}]}}]}}}}}}",
        "- {name: B, name: A, address: 7, data_type: int}",
        "- &first {name: A, address: 7}\n- {<<: *first, name: Skipped, data_type: none}",
    ],
)
def test_each_shape_of_file_is_taken(imported, text):
    (point,) = imported(text).points.values()
    assert (point.key, point.wire.holding, point.wire.type) == ("a", 7, "int16")


@pytest.mark.parametrize(
    ("hub", "expected"),
    [
        ("type: rtuovertcp, host: 'fd00::1', port: 4001", {"port": "socket://[fd00::1]:4001", "framing": "rtu"}),
        (
            "type: serial, port: /dev/ttyUSB3, baudrate: 19200, parity: E, stopbits: 2, bytesize: 8, method: rtu",
            {"port": "/dev/ttyUSB3", "baud": 19200, "parity": "even", "stop_bits": 2, "turnaround": 0.03},
        ),
        ("type: tcp, host: !secret ip, port: !secret port, timeout: 30", {"port": "socket://HOST:502", "timeout": 10}),
    ],
)
def test_the_hub_becomes_the_device(imported, hub, expected):
    options = imported(f"- {{{hub}, sensors: [{{name: A, address: 0, slave: 9}}]}}").options
    assert options.model_dump().items() >= {**expected, "address": 9}.items()


def test_all_that_is_skipped_is_named_with_its_line(imported):
    result = imported(f"""\
        template: []
        modbus:
          - {{{HUB}, delay: 5, switches: !include switches.yaml,
             climates: [{{name: Room, address: 0}}],
             sensors: [
               {{name: Power, address: 0, data_type: uint32, unit_of_measurement: W, device_class: energy}},
               {{name: Upper half, address: 1}},
               {{name: Clamped, address: 2, min_value: 0, zero_suppress: 1}},
               {{name: Level, address: 3, unit_of_measurement: "%", device_class: temperature}},
               {{name: Hidden, address: !secret where}},
               {{name: Native, address: 4, data_type: custom, structure: f, count: 2}},
               {{name: Far, address: 70000}}]}}
    """)

    assert list(result.points) == ["power", "clamped", "level"]
    assert [point.quantity for point in result.points.values()] == [Quantity.POWER, None, None]
    expected = (
        *("1: .*not Modbus: template", "3: .*!include switches.yaml", "3: .*`delay`", "4: skipped Room"),
        *("6: Power: .*energy", "7: skipped Upper half: .*overlaps", "8: .*`min_value`, `zero_suppress`"),
        *("9: Level: .*temperature", "10: skipped Hidden", "11: skipped Native", "12: skipped Far"),
    )
    assert len(result.notes) == len(expected)
    assert all(map(re.match, expected, sorted(result.notes, key=lambda note: int(note.split(":")[0]))))


def test_names_stay_text(imported):
    names = ["Größe: {a}", "größe #a", "温度", "info", "null", "a\nprotocol: text", 12]
    sensors = [{"name": name, "address": index} for index, name in enumerate(names)]
    result = imported(yaml.safe_dump([{"name": "x\nmqtt: {}", "host": "h", "sensors": sensors}]))
    assert {key: point.label for key, point in result.points.items()} == {
        "grosse_a": "Größe: {a}",
        "grosse_a_2": "größe #a",
        "holding_2": "温度",
        "info_2": "info",
        "null": "null",
        "a_protocol_text": "a protocol: text",
        "12": "12",
    }


SEVERAL = """
- {name: roof, sensors: [{name: A, address: 0}, {name: B, address: 0, slave: 2}]}
- {name: cellar, sensors: [{name: C, address: 0, device_address: 1}]}
"""


def test_of_several_units_one_must_be_picked(imported):
    for unit in (None, "1", "9"):
        with pytest.raises(Invalid) as error:
            imported(SEVERAL, unit)
        assert re.findall(r"--unit (\S+)", str(error.value)) == ["roof:1", "2", "cellar"]
    assert [list(imported(SEVERAL, unit).points) for unit in ("roof:1", "2", "cellar")] == [["a"], ["b"], ["c"]]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "found no Modbus entity"),
        ("modbus: !include modbus.yaml", "found no Modbus entity"),
        ("a: 1\nb: [", "ha.yaml:2: not valid YAML"),
        ("- !!python/object/apply:os.getpid []", "not valid YAML"),
        ("[" * 600, "nested too deeply"),
        ("- {name: A, address: [1]}", "none of its entities"),
        ("a0: &a0 {k: v}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(60)), "found no"),
    ],
    ids=range(7),
)
def test_what_cannot_be_imported_says_why(imported, text, problem):
    with pytest.raises(Invalid, match=problem):
        imported(text)


async def test_the_command_prints_the_profile_and_its_notes_apart(tmp_path):
    (tmp_path / "ha.yaml").write_bytes(SEVERAL.replace("\n", "\r\n").encode("utf-16"))

    unpicked, picked = [await pointbridge("import", "ha.yaml", *more, cwd=tmp_path) for more in ((), ("--unit", "2"))]

    assert (unpicked.status, unpicked.out, picked.status) == (2, "", 0)
    assert "ha.yaml:2: no `host` is given" in picked.err
    (tmp_path / "roof.yaml").write_text(picked.out)
    assert [point.key for point in find_adapter("roof.yaml", tmp_path).points] == ["b"]
