"""Discovery in several messages, expiry, and devices of one label."""

import pytest

from bridge.mqtt import discovery, mirror
from tests.mqtt.test_discovery import announced, config, entities
from tests.support.rig import settled
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def _quick_home_assistant(monkeypatch):
    monkeypatch.setattr(discovery, "UNLOADED_WITHIN", 0.05)
    monkeypatch.setattr(mirror, "REPEATS_AFTER", (0.05,))


async def test_entities_are_unloaded_before_they_move_and_all_parts_go_with_the_device(broker, watcher, rig, lab):
    panel = await rig.instrument("lb706", writes="service")
    await settled((await lab({"climate": panel})).hub.devices["climate"])
    await lab.stop()
    parts = await broker.retained("homeassistant/#")
    del parts["homeassistant/device/pointbridge-lab/config"]
    assert len(parts) > 1

    in_one = {name: each for part in parts.values() for name, each in part["components"].items()}
    for topic, part in parts.items():
        await watcher.publish(topic, part | {"components": in_one} if topic == config("climate") else "", retain=True)
    await until(lambda: all(watcher.latest(topic) != part for topic, part in parts.items()))
    panel.port.silent = True
    await lab({"climate": panel})
    await until(lambda: {topic: watcher.latest(topic) for topic in parts} == parts)
    assert watcher.received(config("climate"))[-2] == {"migrate_discovery": True}
    await lab.stop()

    await lab({"relay": await rig.instrument("rtt44")})
    await lab.stop()
    assert not [topic for topic in await broker.retained() if "climate" in topic]


async def test_sensors_expire_and_the_bridge_keeps_saying_that_it_is_online(watcher, rig, lab, monkeypatch):
    monkeypatch.setattr(mirror, "REFRESH_PERIOD", 0.05)
    await lab({"relay": await rig.instrument("rtt44")})
    found = await announced(watcher, "relay", "sensor.lab_relay_k1_temperature")
    found |= entities(watcher.latest("homeassistant/device/pointbridge-lab/config"))
    assert {each["expire_after"] for each in found.values()} == {150}
    await until(lambda: watcher.received("lab/availability").count("online") > 2)


async def test_devices_of_one_label_get_their_bridges_names_and_then_their_readings_again(watcher, rig, lab):
    def name(bridge, device="light"):
        return (watcher.latest(config(device, bridge)) or {"device": {}})["device"].get("name")

    async def meter():
        return await rig.instrument("l420", points=["value"], interval=600)

    await lab({"light": await meter(), "lamp": await meter()})
    before = await announced(watcher, "light", "sensor.lab_light_value")
    assert name("lab") == "light"
    barn = await lab({"light": await meter()}, name="barn")
    await until(lambda: (name("lab"), name("barn"), name("lab", "lamp")) == ("lab light", "barn light", "lamp"))
    assert entities(watcher.latest(config("light"))) == before
    order = [config("light"), "lab/light/value"]
    await until(lambda: [message.topic for message in watcher.messages if message.topic in order][-2:] == order)

    await barn.hub.apply({})
    await until(lambda: name("lab") == "light")
