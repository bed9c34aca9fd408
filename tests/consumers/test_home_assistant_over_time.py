"""What the newest Home Assistant shows after a power cut, an upgrade, a refusal and some counting."""

import asyncio
import re
import signal
import sys
import time
from dataclasses import replace

import pytest
import yaml

from bridge.contract import Number, Quantity
from bridge.contract.quantities import _UNITS
from bridge.mqtt import entities, mirror, states
from bridge.mqtt.device_classes import classes_of
from bridge.settings import DeviceConfig, settings_from
from tests.consumers.test_home_assistant import MODELS, TEMPERATURE, all_enabled, discovered, has, instrument
from tests.support.processes import ROOT, running
from tests.support.released import unpack_release
from tests.support.rig import Rig
from tests.support.waiting import until

pytestmark = pytest.mark.timeout(600)

SENSORS = ("sensor", "binary_sensor")


def saving_in(folder):
    return "persistence true", f"persistence_location {folder}/"


@pytest.fixture
async def broker(broker, tmp_path):
    await broker.restart(*saving_in(tmp_path))
    return broker


async def complaints_but_the_lost_broker(assistant):
    return [line for line in await assistant.ask("complaints") if "mqtt.client" not in line.split(":")[0]]


def states_of(entities, bridge):
    return {
        entity["state"]
        for name, entity in entities.items()
        if name.startswith(tuple(f"{domain}.{bridge}_" for domain in SENSORS)) and entity["enabled"]
    }


@pytest.mark.parametrize("saved", [True, False], ids=["saved state, in real time", "empty, ten times as fast"])
async def test_after_a_power_cut_sensors_expire_and_a_steady_value_does_not(broker, assistant, rig, monkeypatch, saved):
    speed = 1 if saved else 10
    monkeypatch.setattr(entities, "EXPIRES_AFTER", entities.EXPIRES_AFTER // speed)
    for module in (mirror, states):
        monkeypatch.setattr(module, "REFRESH_PERIOD", module.REFRESH_PERIOD / speed)
    steady = "sensor.barn_relay_k1_temperature"
    async with Rig(rig.folder) as doomed:
        lab = await doomed.bridge(
            {"climate": await instrument(rig, "lb706", writes="settings")}, name="lab", mqtt=broker.keys
        )
        await all_enabled(assistant, lab.hub.devices)  # and it is no longer subscribing, which would log errors
        broker.process.signal(signal.SIGUSR1)
        await until(lambda: (rig.folder / "mosquitto.db").exists())
        broker.process.signal(signal.SIGKILL)
        await broker.stop()
    await broker.start(*(saving_in(rig.folder) if saved else ()))
    await rig.bridge({"relay": await instrument(rig, "rtt44", interval=3600)}, name="barn", mqtt=broker.keys)
    back_at = time.monotonic()
    assert await broker.retained("lab/availability") == ({"lab/availability": "online"} if saved else {})

    await assistant.waits_for(("connected",), bool)
    await assistant.shows(steady, "68")
    since = (await assistant.ask("entity", steady))["changed"]
    await asyncio.sleep(back_at + (180 if saved else 30) - time.monotonic())
    found = await assistant.ask("entities")
    assert states_of(found, "lab") == {"unavailable"}
    assert has(found["number.lab_climate_log_interval"], state="10")
    assert has(found[steady], state="68", changed=since)
    assert "unavailable" not in states_of(found, "barn")
    assert await complaints_but_the_lost_broker(assistant) == []


async def test_the_guide_gives_a_water_meter_and_tells_of_each_refusal(broker, assistant, rig):
    config, automations = re.findall("```yaml\n(.*?)```", (ROOT / "docs/guides/home-assistant.md").read_text(), re.S)
    keys = yaml.safe_load(config)["devices"]["counter"]
    counter = await instrument(rig, "omd601", writes=keys["writes"], customize=keys["customize"])
    await assistant.ask("record")
    await assistant.ask("automate", automations.replace("00:01:00", "00:00:01"))
    counter.simulator.counter.input_a = 100
    await rig.bridge({"counter": counter}, name="home", mqtt=broker.keys)

    water = "sensor.home_counter_channel_a"
    for count in (100, 130, 0, 12):
        counter.simulator.counter.input_a = count
        meter = await assistant.shows(water, f"{count}.0")
    assert has(meter, friendly_name="counter Water", unit_of_measurement="m³", device_class="water")
    assert has(meter, state_class="total_increasing")
    assert await assistant.ask("sum", water) == 42

    last_write = ("entity", "event.home_counter_last_write")
    await assistant.call("set_value", "number.home_counter_limit_1", value=5)
    await assistant.waits_for(last_write, lambda event: has(event, event_type="ok", point="limit_1"))
    for count in (1, 2):
        await assistant.call("set_value", "text.home_counter_display_text", value="ż")
        told = await assistant.waits_for(("notifications",), lambda told, count=count: len(told) == count)
    assert all(message.startswith("The write failed: display_text: expected") for message in told)

    counter.port.silent = True
    await assistant.call("set_value", "number.home_counter_limit_1", value=6)
    await assistant.waits_for(last_write, lambda event: has(event, event_type="error", point="limit_1"))
    await assistant.waits_for(("notifications",), lambda told: "The counter is away." in told)
    assert await assistant.ask("complaints") == []


async def test_an_upgrade_keeps_every_entity_and_its_id(broker, assistant, rig):
    if not (released := unpack_release(rig.folder)):
        pytest.skip("the checkout does not have the released version")
    instruments = {name: await instrument(rig, model, writes="service") for name, model in MODELS.items()}
    config = rig.config_file(instruments, name="lab", mqtt=broker.keys)
    watcher = await broker.client("homeassistant/device/#")
    async with running(sys.executable, "-c", "from bridge.cli import main; main()", "run", "-c", config, cwd=released):
        await assistant.shows(TEMPERATURE, "21.5")
        before, now = None, await assistant.ask("entities")
        while before is None or before.keys() != now.keys():  # until every setting has been read
            await asyncio.sleep(5)
            before, now = now, await assistant.ask("entities")
    assert max(len(message.payload) for message in watcher.messages) > 65_536
    watcher.messages.clear()

    await rig.process(instruments, name="lab", mqtt=broker.keys)
    shown = {name for name, entity in before.items() if entity["state"] not in (None, "unavailable")}
    await until(lambda: any(b"expire_after" in m.payload for m in watcher.messages if "climate-2" in m.topic))
    await asyncio.sleep(max(mirror.REPEATS_AFTER) + 5)
    after = await assistant.ask("entities")
    assert {name for name in shown if after[name]["state"] == "unavailable"} == set()
    assert {name: (after[name]["created"], after[name]["enabled"]) for name in before} == {
        name: (entity["created"], entity["enabled"]) for name, entity in before.items()
    }
    assert after.keys() - before.keys() == {f"event.lab_{name}_last_write" for name in ("climate", "counter", "light")}
    assert max(len(message.payload) for message in watcher.messages) < 65_000
    assert await assistant.ask("complaints") == []


async def test_entities_that_move_to_another_message_leave_no_ghosts(broker, assistant, rig):
    counter = await instrument(rig, "omd601", writes="none")
    panel = await instrument(rig, "lb706", writes="service")
    service = await rig.bridge({"climate": panel, "counter": counter}, name="lab", mqtt=broker.keys)
    watcher = await broker.client("homeassistant/device/#")
    await discovered(assistant, service.hub.devices)
    devices = {"climate": panel.keys | {"writes": "none"}, "counter": counter.keys | {"writes": "service"}}
    await service.reload(settings_from({"name": "lab", "mqtt": broker.keys, "devices": devices}))
    await all_enabled(assistant, service.hub.devices)
    assert any(b"migrate_discovery" in message.payload for message in watcher.messages)
    assert await assistant.ask("entity", "number.lab_climate_log_interval") is None
    assert await assistant.ask("complaints") == []


async def test_devices_of_one_name_on_two_bridges_are_told_apart(broker, assistant, rig):
    for name in ("lab", "barn"):
        await rig.bridge({"light": await instrument(rig, "l420")}, name=name, mqtt=broker.keys)
        await assistant.shows(f"sensor.{name}_light_value", "480.0")
    for name in ("lab", "barn"):
        expected = {"friendly_name": f"{name} light Value", "state": "480.0"}
        await assistant.waits_for(("entity", f"sensor.{name}_light_value"), lambda found, e=expected: has(found, **e))
    assert await assistant.ask("complaints") == []


async def test_every_quantity_is_taken_in_every_unit_as_a_total_or_not(broker, assistant, rig, monkeypatch):
    units = [None, "%", "°", "ppm", "dB", *" ".join(_UNITS.values()).split()]
    numbers = [
        Number("", "", register=10, unit=unit, quantity=quantity, total=total)
        for quantity in Quantity
        for unit in units
        for total in (False, True)
    ]
    distinct = {classes_of(number): number for number in numbers}
    points = {f"p{index}": replace(each, key=f"p{index}", label="P") for index, each in enumerate(distinct.values())}
    monkeypatch.setattr(DeviceConfig, "points", points)
    hub = (await rig.bridge({"odd": {"model": "omd601", "port": "./none"}}, name="lab", mqtt=broker.keys)).hub
    monkeypatch.setattr(hub.devices["odd"], "go_offline", lambda error: None)
    hub.devices["odd"].polled(dict.fromkeys(points, 7), 0)

    def all_shown(found):
        return all(found.get(f"sensor.lab_odd_{key}", {}).get("state") not in (None, "unavailable") for key in points)

    found = await assistant.waits_for(("entities",), all_shown)
    assert len({entity.get("device_class") for entity in found.values()}) > 30
    assert await assistant.ask("complaints") == []
