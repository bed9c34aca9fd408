"""A reload applies devices and site maps together, or nothing."""

import pytest

from bridge.modbus import ModbusOutput
from bridge.settings import ConfigError, settings_from
from tests.support.modbus import float_words, master
from tests.support.processes import free_port, listening
from tests.support.rig import settled
from tests.support.waiting import until

SITE = 100


@pytest.fixture
async def counters(rig):
    keys = {"writes": "settings", "interval": 600, "points": ["limit_1"]}
    return [await rig.instrument("omd601", **keys) for _ in range(2)]


def site(port, name):
    return {"port": port, "maps": {SITE: [{"address": 0, "point": f"{name}.limit_1"}]}}


async def reload(service, devices, **sections):
    await service.reload(settings_from({"devices": {name: each.keys for name, each in devices.items()}, **sections}))
    for device in service.hub.devices.values():
        await settled(device)


async def test_a_site_map_follows_a_swap_of_names_also_when_the_output_starts_again(rig, counters, monkeypatch, caplog):
    ours, other = counters
    port = free_port()
    service = await rig.bridge({"a": ours, "b": other}, modbus=site(port, "a"))
    await reload(service, {"a": other, "b": ours}, modbus=site(port, "b"))
    async with master(port, unit=SITE) as plc:
        await plc.write(0, float_words(7))
    assert ours.simulator.counter.settings["1L"] == 7 != other.simulator.counter.settings["1L"]
    assert "restart" not in caplog.text

    first = service.hub.outputs["modbus"]
    with monkeypatch.context() as patch:
        patch.setattr(ModbusOutput, "on_readings", lambda *arguments: 1 / 0)
        await service.hub.worker("a").write({"limit_1": 8}, "test")
    await until(lambda: service.hub.outputs.get("modbus", first) is not first and listening(port))
    async with master(port, unit=SITE) as plc:
        assert await plc.read_float(0) == 7


async def test_devices_that_clash_with_what_stays_in_force_change_nothing(rig, counters):
    modbus = {"port": free_port(), "serial": {"port": counters[1].port.name}}
    service = await rig.bridge({"a": counters[0]}, modbus=modbus)
    before = dict(service.hub.devices)
    with pytest.raises(ConfigError, match=r"until a restart .* modbus\.serial"):
        await reload(service, {"a": counters[1]}, modbus={"port": modbus["port"]})
    assert service.hub.devices == before
