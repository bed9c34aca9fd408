"""Site maps and `default_unit` name devices, so they change with them."""

import asyncio

import pytest

from bridge.settings import settings_from
from tests.support.modbus import ModbusException, float_words
from tests.support.rig import settled

SITE = 100


def limit_of(name):
    return {SITE: [{"address": 0, "point": f"{name}.limit_1"}]}


@pytest.fixture
async def counters(rig):
    return [await rig.instrument("omd601", unit_id=unit, writes="settings", interval=600) for unit in (1, 2)]


async def reload(served, devices, **modbus):
    keys = {name: instrument.keys for name, instrument in devices.items()}
    await served.service.reload(settings_from({"devices": keys, "modbus": {"port": served.port, **modbus}}))
    for device in served.devices.values():
        await settled(device)


async def test_a_site_map_follows_devices_that_swap_names(serve, counters):
    ours, other = counters
    served = await serve({"a": ours, "b": other}, maps=limit_of("a"))
    await served.client.write(0, float_words(7), unit=SITE)
    swap = asyncio.create_task(reload(served, {"a": other, "b": ours}, maps=limit_of("b")))
    while not swap.done():
        assert await served.client.read(0, 2, unit=SITE) in (float_words(7), [0x7FC0, 0])
    await swap
    assert await served.client.read_float(0, unit=SITE) == 7
    await served.client.write(0, float_words(8), unit=SITE)
    assert [await served.client.read_float(1100, unit=unit) for unit in (1, 2)] == [8, 1000]


async def test_a_map_and_a_device_can_trade_unit_ids(serve, counters):
    first = counters[0]
    served = await serve({"a": first}, maps=limit_of("a"), default_unit=SITE)
    assert await served.client.read_float(0, unit=255) == 1000
    moved = first._replace(keys=first.keys | {"unit_id": SITE})
    await reload(served, {"a": moved}, maps={1: limit_of("a")[SITE]}, default_unit=SITE)
    assert await served.client.read_float(0, unit=1) == 1000
    assert [await served.client.read_float(4, unit=unit) for unit in (SITE, 0, 255)] == [123.456] * 3


async def test_a_reload_changes_maps_and_the_default_unit_of_untouched_devices(serve, counters):
    devices = dict(zip("ab", counters, strict=True))
    served = await serve(devices, maps=limit_of("a"))
    await served.client.write(1100, float_words(7), unit=2)
    with pytest.raises(ModbusException, match="0A"):
        await served.client.read(0, unit=255)
    await reload(served, devices, maps={101: [{"address": 0, "point": "b.limit_1", "type": "int64"}]}, default_unit=101)
    assert await served.client.read(0, 4, unit=255) == [0, 0, 0, 7]
    await served.client.write(0, [0, 0, 0, 9], unit=0)
    assert await served.client.read_float(1100, unit=2) == 9
    with pytest.raises(ModbusException, match="0A"):
        await served.client.read(0, unit=SITE)


async def test_a_map_that_outlasts_its_section_does_not_follow_a_name_to_another_instrument(serve, counters):
    ours, other = counters
    served = await serve({"a": ours, "b": other}, maps=limit_of("a"))
    await served.service.reload(settings_from({"devices": {"a": other.keys, "b": ours.keys}}))
    await settled(served.devices["a"])
    assert await served.client.read(0, 2, unit=SITE) == [0x7FC0, 0]
    with pytest.raises(ModbusException, match="02"):
        await served.client.write(0, float_words(8), unit=SITE)
