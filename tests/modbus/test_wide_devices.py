"""A device that polls more than fits registers 10 to 124, and values of 64 bits."""

import struct

import pytest
import yaml

from bridge.registers import MapFormat, map_rows, render
from tests.support.modbus import ModbusException
from tests.support.waiting import until

CHANNELS = 80
LAST_CHANNEL = 10 + 4 * (CHANNELS - 1)
SITE = 100
# By type: its letter for `struct`, and a value that a float would not hold, or not a float32.
WIDE = {"int64": ("q", -(2**62) - 1), "uint64": ("Q", 2**63 + 1), "float64": ("d", 0.1 + 2**30)}
PLACES = {"ABCD": "01234567", "CDAB": "67452301", "BADC": "10325476", "DCBA": "76543210"}


def words(kind, order):
    letter, value = WIDE[kind]
    data = struct.pack(f">{letter}", value)
    return list(struct.unpack(">4H", bytes(data[int(place)] for place in PLACES[order])))


@pytest.fixture
async def meter(rig):
    points = {f"channel_{number}": {"input": number} for number in range(CHANNELS)}
    for index, (kind, (_, value)) in enumerate(WIDE.items()):
        limits = {"minimum": min(0, 2 * value + 2), "maximum": max(0, value + 10)}
        points[kind] = {"holding": 100 + 4 * index, "type": kind, "serve_as": kind, "write": "settings", **limits}
    path = rig.folder / "meter.yaml"
    path.write_text(yaml.safe_dump({"protocol": "modbus", "points": points}, sort_keys=False))
    return await rig.instrument(str(path), unit_id=1, writes="settings")


async def test_a_point_beyond_124_is_polled_and_served_with_its_quality(serve, meter):
    served = await serve({"meter": meter})
    meter.simulator.memory.set(f"channel_{CHANNELS - 1}", 4321)

    async def shown():
        return await served.client.read_float(LAST_CHANNEL) == 4321

    await until(shown)
    assert await served.client.read(10_000 + LAST_CHANNEL) == [1]
    meter.port.unplug()
    await until(lambda: not served.devices["meter"].online)
    with pytest.raises(ModbusException, match="0B"):
        await served.client.read(LAST_CHANNEL, 2)


@pytest.mark.parametrize("order", PLACES)
async def test_64_bits_are_written_read_and_mapped_whole(serve, meter, order):
    entries = [{"address": 4 * index, "point": f"meter.{kind}"} for index, kind in enumerate(WIDE)]
    served = await serve({"meter": meter}, word_order=order, maps={SITE: entries})
    rows = [row for row in map_rows(served.service.settings) if row["point"] in WIDE]
    assert [(row["type"], row["count"], row["word_order"]) for row in rows] == 2 * [(kind, 4, order) for kind in WIDE]
    assert str(2**63 + 11) in render(rows, MapFormat.CSV)

    for own, site in zip(rows[:3], rows[3:], strict=True):
        kind = own["type"]
        written, read = (own, site) if order in ("ABCD", "BADC") else (site, own)
        await served.client.write(written["address"], words(kind, order), unit=written["unit_id"])
        assert served.devices["meter"].readings[kind].value == WIDE[kind][1]
        assert await served.client.read(read["address"], 4, unit=read["unit_id"]) == words(kind, order)
        with pytest.raises(ModbusException, match="02"):
            await served.client.write(written["address"], [0, 0], unit=written["unit_id"])
