import asyncio

import pytest

from adapters.omd601 import ADAPTER
from bridge.scanning import plan_scan, scan_port
from bridge.settings import ConfigError, settings_from
from tests.support.rig import QUICK, settled, shown
from tests.support.waiting import until


@pytest.mark.parametrize("protocol", ["ascii", "messbus"])
async def test_32_units_share_one_line(rig, protocol):
    units = [rig.simulator("omd601", address=address, protocol=protocol) for address in range(32)]
    for address, unit in enumerate(units):
        unit.counter.input_a = 100 + address
    port = await rig.port(*units)
    keys = QUICK | {"model": "omd601", "port": port.name, "protocol": protocol, "baud": 115200, "interval": 0.5}
    keys |= {"points": "value", "writes": "settings"}
    hub = (await rig.bridge({f"unit{address}": keys | {"address": address} for address in range(32)})).hub

    for address, device in enumerate(hub.devices.values()):
        await settled(device)
        assert shown(device, "value") == (100 + address, "good")
    await hub.worker("unit17").write({"reset_counter_a": "PRESS"}, "test")

    await until(lambda: shown(hub.devices["unit17"], "value") == (0, "good"))
    assert [address for address, unit in enumerate(units) if unit.counter.actions] == [17]


@pytest.mark.parametrize(
    ("first", "second", "problem"),
    [
        ({}, {"address": 1, "protocol": "messbus"}, "9600 8N1 on it and b 9600 7N1"),
        ({"protocol": "messbus"}, {"address": 1, "protocol": "messbus_stream"}, "a port of its own"),
        ({}, {"address": "00"}, "address 0 on the same port"),
        ({}, {"address": 32}, "31"),
        ({}, {"address": 1, "format": "12.34"}, "one of 23.59, 9.59.9"),
        ({}, {"address": 1, "format": {"limit_1": "59.59"}}, "channel_a"),
    ],
)
def test_a_configuration_that_cannot_work_is_refused(tmp_path, first, second, problem):
    keys = {"model": "omd601", "port": "/dev/ttyUSB0"}
    with pytest.raises(ConfigError, match=problem):
        settings_from({"devices": {"a": keys | first, "b": keys | second}}, tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"direct_replies": True},
        {"protocol": "messbus"},
        {"protocol": "messbus", "bcc": "without_start"},
        {"protocol": "messbus_stream"},
        {"protocol": "messbus_stream", "bcc": "without_start"},
    ],
    ids=str,
)
async def test_a_scan_finds_the_options_and_changes_no_setting(rig, keys):
    counter = await rig.instrument("omd601", address=9, **keys)
    settings = dict(counter.simulator.counter.settings)
    rounds = plan_scan([ADAPTER], counter.port.name, address="9", timeout=0.3, every_rate=False)

    found = await scan_port(rounds, to_the_end=False, progress=lambda done, total: None, tracer=None)

    assert found == [{"model": "omd601", "port": counter.port.name, "baud": 9600, "address": 9, **keys}]
    assert (counter.simulator.counter.settings, counter.simulator.counter.actions) == (settings, [])


async def test_a_scan_waits_for_a_stream_of_one_frame_a_second(rig):
    counter = await rig.instrument("omd601", protocol="messbus_stream", address=9)
    frame, counter.simulator.tick = counter.simulator.tick(), list
    asyncio.get_running_loop().call_later(1, counter.port.inject, *frame)
    rounds = plan_scan([ADAPTER], counter.port.name, address=None, timeout=0.2, every_rate=False)[:1]

    found = await scan_port(rounds, to_the_end=False, progress=lambda done, total: None, tracer=None)

    assert [(keys["protocol"], keys["address"]) for keys in found] == [("messbus_stream", 9)]
