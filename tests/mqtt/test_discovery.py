"""What is on the broker. How the real Home Assistant takes it is tested in tests/consumers."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.mqtt.topics import Topics
from bridge.settings import settings_from
from tests.support.rig import settled
from tests.support.waiting import until

NAMES = st.text(st.sampled_from("aA_- .üł1温"), min_size=1, max_size=3)


def config(device, bridge="lab"):
    return f"homeassistant/device/pointbridge-{bridge}-{device}/config"


def entities(discovery):
    return (
        {c["default_entity_id"]: c for c in discovery["components"].values() if "unique_id" in c} if discovery else {}
    )


def announcements(watcher, device):
    return [entities(discovery) for discovery in watcher.received(config(device))]


async def announced(watcher, device, entity_id):
    await until(lambda: entity_id in entities(watcher.latest(config(device))))
    return entities(watcher.latest(config(device)))


async def reload(service, devices):
    keys = {name: instrument.keys for name, instrument in devices.items()}
    await service.hub.apply(settings_from({"devices": keys}).devices)


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44")


@given(st.lists(st.tuples(NAMES, st.lists(NAMES, max_size=2).map(tuple)), unique=True, max_size=30))
def test_ids_are_ascii_and_differ_for_different_names(names):
    ids = [Topics(bridge, None).unique_id(*rest) for bridge, rest in names]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch("[a-z0-9_-]+", each) for each in ids)
    assert all(
        re.fullmatch("[a-z0-9]+(_[a-z0-9]+)*", Topics(bridge, None).readable_id(*rest)) for bridge, rest in names
    )


def test_ids_never_change():
    topics = Topics("lab", "homeassistant")
    assert topics.discovery("climate") == "homeassistant/device/pointbridge-lab-climate/config"
    assert topics.unique_id("Küche 2.5", "dew_point") == "pointbridge-lab-kuche_2_5__eb5c836d33-dew_point"
    assert topics.readable_id("Trafo główne", "k1_state") == "lab_trafo_glowne_k1_state"


async def test_names_stay_intact(watcher, relay, lab):
    await lab({"Küche 2.5": relay})
    await watcher.sees("lab/Küche 2.5/availability", "online")
    discovery = watcher.latest(Topics("lab", "homeassistant").discovery("Küche 2.5"))
    assert discovery["device"]["name"] == "Küche 2.5"
    assert entities(discovery)["sensor.lab_kuche_2_5_k1_upper"]["state_topic"] == "lab/Küche 2.5/k1_upper"


async def test_an_option_that_is_not_fitted_is_never_announced(watcher, rig, lab):
    service = await lab(
        {"climate": await rig.instrument("lb706", {"fitted": ["logger"], "probe": "lb701"}, writes="settings")}
    )
    await settled(service.hub.devices["climate"])
    await announced(watcher, "climate", "number.lab_climate_log_interval")
    ever = {entity_id for announcement in announcements(watcher, "climate") for entity_id in announcement}
    assert not ever & {"sensor.lab_climate_temperature_2", "text.lab_climate_station_name", "text.lab_climate_sim_pin"}


async def test_home_assistants_birth_brings_discovery_and_states_again(watcher, relay, lab):
    await lab({"relay": relay})
    await watcher.sees("lab/relay/availability", "online")
    watcher.messages.clear()
    await watcher.publish("homeassistant/status", "online")
    await watcher.sees("lab/availability", "online")
    assert "sensor.lab_relay_k1_temperature" in entities(watcher.latest(config("relay")))
    assert watcher.latest("lab/relay/k1_temperature")["value"] == 68


async def test_a_removed_device_is_cleared_and_nothing_else(broker, watcher, rig, relay, lab):
    old = await rig.instrument("rtt44")
    await lab({"relay": relay, "old": old})
    await lab({"old": await rig.instrument("rtt44")}, name="lab_2")
    await lab.stop()
    foreign = {
        "lab/lamp/info": {"points": {"power": 1}},
        "lab/lamp/power": "on",
        "lab/old/remark": "by hand",
        "lab/junk/info": " " + "[" * 2000,
    }
    for topic, content in foreign.items():
        await watcher.publish(topic, content, retain=True)
    before = await broker.retained()

    await lab({"relay": relay})
    await lab.stop()
    ghosts = {topic for topic in before if topic.startswith("lab/old/") and topic not in foreign} | {config("old")}
    assert len(ghosts) > 30
    assert (await broker.retained()).keys() == before.keys() - ghosts


async def test_removed_points_are_cleared_and_their_entities_removed(broker, watcher, relay, lab):
    await lab({"relay": relay})
    await announced(watcher, "relay", "sensor.lab_relay_k2_temperature")
    await lab.stop()

    await lab({"relay": relay.keys | {"points": ["k1_temperature"]}})
    await lab.stop()
    retained = await broker.retained()
    assert {topic.split("/")[2] for topic in retained if topic.startswith("lab/relay/")} == {
        "availability",
        "info",
        "k1_temperature",
    }
    assert retained[config("relay")]["components"]["k2_temperature-sensor"] == {"platform": "sensor"}


async def test_a_point_that_becomes_absent_loses_its_entity_until_it_returns(watcher, rig, lab):
    panel = await rig.instrument("lb706", points=["temperature", "temperature_2"])
    await lab({"climate": panel})
    await announced(watcher, "climate", "sensor.lab_climate_temperature_2")
    panel.simulator.probe = "lb701"
    await until(lambda: "sensor.lab_climate_temperature_2" not in announcements(watcher, "climate")[-1])
    assert watcher.latest(config("climate"))["components"]["temperature_2-sensor"] == {"platform": "sensor"}
    panel.simulator.probe = "lb754"
    await announced(watcher, "climate", "sensor.lab_climate_temperature_2")


async def test_a_restart_with_the_instrument_off_changes_no_entity(broker, watcher, rig, lab):
    meter = await rig.instrument("l420", writes="settings", points=["value", "averaging"], timeout=0.2)
    await lab({"light": meter})
    await announced(watcher, "light", "number.lab_light_averaging")
    await lab.stop()
    before = (await broker.retained())[config("light")]
    assert entities(before)["sensor.lab_light_value"]["unit_of_measurement"] == "lx"

    meter.port.silent = True
    watcher.messages.clear()
    await lab({"light": meter})
    await watcher.sees("lab/availability", "online")
    meter.port.silent = False
    await watcher.sees("lab/light/averaging", quality="good")
    await lab.stop()
    await watcher.sees("lab/availability", "offline")
    assert watcher.received(config("light"))
    assert all(discovery == before for discovery in watcher.received(config("light")))


async def test_a_reload_keeps_a_changed_device_and_clears_a_removed_one(broker, watcher, rig, relay, lab):
    service = await lab({"relay": relay, "old": await rig.instrument("rtt44")})
    before = await announced(watcher, "relay", "sensor.lab_relay_k1_temperature")
    watcher.messages.clear()

    relay.keys["label"] = "Renamed"
    await reload(service, {"relay": relay, "new": await rig.instrument("rtt44")})
    await watcher.sees("lab/old/info", "")
    await watcher.sees("lab/new/availability", "online")
    await watcher.sees("lab/relay/availability", "online")
    assert watcher.latest(config("relay"))["device"]["name"] == "Renamed"
    assert all(announcement == before for announcement in announcements(watcher, "relay"))
    assert not [topic for topic in await broker.retained() if "old" in topic]


@pytest.mark.parametrize(("keys", "left"), [({"discovery_prefix": "home/ha"}, {"home"}), ({"discovery": "off"}, set())])
async def test_discovery_moves_or_goes_with_its_settings(broker, relay, lab, keys, left):
    await lab({"relay": relay})
    await lab.stop()
    await lab({"relay": relay}, keys)
    await lab.stop()
    assert {topic.split("/")[0] for topic in await broker.retained()} == {"lab", *left}
