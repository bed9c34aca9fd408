"""What must hold for every installed adapter and every shipped profile."""

import re
from collections import Counter
from datetime import UTC, datetime

import pytest

from bridge.contract import Action, Choice, Driver, Flag, Level, Number, Quality, Text, Timestamp
from bridge.settings import find_adapter, known_models
from tests.support.generated import REGISTER_MAP, point_table, register_rows, table_in_docs

INTEGER_RANGES = {"int16": (-0x7FFF, 0x7FFF), "uint16": (0, 0xFFFE), "int32": (1 - 2**31, 2**31 - 1)}
SAMPLE_TEXTS = ("1234", "123123", "010226", "12", "192.0.2.1")


@pytest.fixture(params=known_models())
def adapter(request):
    return find_adapter(request.param)


def test_keys_and_labels_are_unique_and_fit_a_topic(adapter):
    for names in ([point.key for point in adapter.points], [point.label for point in adapter.points]):
        assert [name for name, count in Counter(names).items() if count > 1] == []
    for point in adapter.points:
        assert re.fullmatch("[a-z][a-z0-9_]*", point.key)
        assert point.key not in ("availability", "info", "history", "log")


def test_registers_do_not_overlap_and_lie_in_their_range(adapter):
    taken = {}
    for point in adapter.points:
        allowed = range(1000, 10000) if point.writable else range(10, 125) if point.polled else range(125, 1000)
        allowed = range(10, 5000) if adapter.protocol else allowed  # the rest is for files that extend it
        for address in range(point.register, point.register + point.register_count):
            assert address in allowed, point.key
            assert taken.setdefault(address, point.key) == point.key


def test_no_released_register_has_moved(adapter):
    released = {row for row in REGISTER_MAP.read_text().splitlines() if row.startswith(f"{adapter.model},")}
    current = set(register_rows(adapter))
    assert released - current == set(), "PLC programs depend on these rows: put them back as they were"
    assert current - released == set(), "new points: run `make generate`"


def test_the_docs_have_the_current_point_table(adapter):
    assert table_in_docs(adapter) == point_table(adapter), "run `make generate`"


def test_every_row_is_complete(adapter):
    for point in adapter.points:
        assert point.group, point.key
        assert point.readable or point.writable, point.key
        assert not (point.secret and point.readable), point.key
        if isinstance(point, Number) and point.writable:
            lowest, highest = INTEGER_RANGES.get(point.type, (-1e38, 2**32 - 2))
            assert lowest <= point.minimum < point.maximum <= highest, point.key
        if isinstance(point, Choice):
            assert len({option.casefold() for option in point.options} - {"none"}) == len(point.options), point.key
        if point.batch:
            assert adapter.driver.write_batch is not Driver.write_batch


async def test_the_simulator_answers_every_point(rig, adapter):
    device = (await rig.worker(await rig.instrument(adapter.model))).device

    qualities = {key: device.readings[key].quality for key, point in device.points.items() if point.readable}
    assert {key for key, quality in qualities.items() if quality not in (Quality.GOOD, Quality.ABSENT)} == set()
    assert qualities[adapter.demo.watch if adapter.demo else next(iter(qualities))] is Quality.GOOD
    assert device.statistics.errors == {}


async def test_every_setting_takes_its_extremes(rig, adapter):
    worker = await rig.worker(await rig.instrument(adapter.model, writes="settings", interval="1h"))
    device = worker.device

    for key, point in device.points.items():
        if point.write is Level.SETTINGS and key not in device.absent:
            for value in extremes(point):
                written = (await worker.write({key: value}, "test")).values[key]
                if not isinstance(point, Action):
                    assert device.readings[key].value == written, key


def test_the_demo_has_a_meter_after_the_four_instruments():
    cast = sorted(
        (adapter.demo.unit_id, adapter.model) for adapter in map(find_adapter, known_models()) if adapter.demo
    )
    assert [model for _, model in cast] == ["lb706", "omd601", "l420", "rtt44", "pzem004t"]


def extremes(point):
    match point:
        case Number():
            return [point.minimum, point.maximum]
        case Choice():
            return point.options
        case Flag():
            return [True, False]
        case Timestamp():
            return [datetime.now(UTC)]
        case Text():
            return [
                next(text for text in SAMPLE_TEXTS if len(text) <= point.length and re.fullmatch(point.pattern, text))
            ]
    return ["PRESS"]
