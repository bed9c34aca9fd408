import math
import signal
from datetime import datetime

from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Quality, Reading
from bridge.mqtt import states
from bridge.mqtt.states import _encoded
from bridge.mqtt.topics import encode
from bridge.payloads import iso_time, reading_payload
from bridge.simulation.faults import Fault
from tests.support.rig import settled
from tests.support.waiting import polls, until

K1 = "lab/relay/k1_temperature"


def values(watcher, topic):
    return [reading["value"] for reading in watcher.received(topic) if reading["value"] is not None]


def position(watcher, topic, content):
    return next(index for index, m in enumerate(watcher.messages) if (m.topic, m.content) == (topic, content))


async def test_readings_info_and_availability_are_retained(broker, watcher, rig, lab):
    service = await lab({"relay": await rig.instrument("rtt44", label="Trafo główne")})
    await watcher.sees("lab/relay/availability", "online")

    retained = await broker.retained("lab/#")
    time = retained[K1].pop("time")
    assert time.endswith("Z")
    assert retained[K1] == {"value": 68, "quality": "good", "unit": "°C"}
    assert retained["lab/relay/k1_problem"]["value"] is False
    assert retained["lab/availability"] == retained["lab/relay/availability"] == "online"
    info = retained["lab/relay/info"]
    assert (info["model"], info["serial_number"], info["label"]) == ("rtt44", "02309", "Trafo główne")
    assert info["points"]["k1_temperature"] == {
        "label": "K1 temperature",
        "type": "number",
        "unit": "°C",
        "access": "r",
    }
    status = service.hub.outputs["mqtt"].status()
    assert status.pop("published") >= len(retained)
    assert status == {"address": f"127.0.0.1:{broker.port}", "connected": True, "error": None, "queued": 0}


async def test_only_changes_are_published_and_a_time_out_is_no_zero(watcher, rig, lab):
    relay = await rig.instrument("rtt44")
    device = (await lab({"relay": relay})).hub.devices["relay"]
    await polls(device, 3)
    drops = [Fault.DROP]
    relay.port.faults = lambda reply: drops.pop() if drops else None
    relay.simulator.channels[0].temperature = 69
    await watcher.sees(K1, value=69)
    assert values(watcher, K1) == [68, 69]


async def test_a_silent_instrument_goes_offline_and_is_online_only_after_fresh_readings(watcher, rig, lab):
    relay = await rig.instrument("rtt44", timeout=0.2)
    await lab({"relay": relay})
    await watcher.sees("lab/relay/availability", "online")
    relay.port.silent = True
    await watcher.sees(K1, value=None, quality="offline")
    assert watcher.latest("lab/relay/availability") == "offline"

    watcher.messages.clear()
    relay.port.unplug()
    await relay.port.plug_in()
    relay.port.received.clear()
    await until(lambda: relay.port.received)
    assert "online" not in watcher.received("lab/relay/availability")

    relay.port.silent = False
    await watcher.sees("lab/relay/availability", "online")
    assert position(watcher, K1, watcher.latest(K1)) < position(watcher, "lab/relay/availability", "online")
    assert watcher.latest(K1)["quality"] == "good"


async def test_what_an_earlier_run_left_is_replaced_before_the_bridge_says_online(watcher, rig, lab):
    await watcher.publish(K1, {"value": 99, "quality": "good"}, retain=True)
    await watcher.publish("lab/relay/availability", "online", retain=True)
    relay = await rig.instrument("rtt44")
    relay.port.silent = True
    await lab({"relay": relay})
    await watcher.sees("lab/availability", "online")

    before = {m.topic: m.content for m in watcher.messages[: position(watcher, "lab/availability", "online")]}
    assert before[K1]["quality"] == before["lab/relay/availability"] == "offline"


async def test_nan_is_a_fault_and_the_other_points_go_on(watcher, rig, lab):
    device = (await lab({"relay": await rig.instrument("rtt44", interval=60)})).hub.devices["relay"]
    await settled(device)
    device.store({"k1_temperature": math.nan, "k2_temperature": 72})
    await watcher.sees("lab/relay/k2_temperature", value=72)
    await watcher.sees(K1, value=None, quality="fault")


async def test_an_unchanged_value_is_published_again_with_the_time_of_its_latest_reading(
    watcher, rig, lab, monkeypatch
):
    monkeypatch.setattr(states, "REFRESH_PERIOD", 0.1)
    worker = (await lab({"relay": await rig.instrument("rtt44", interval=60)})).hub.worker("relay")
    first = await watcher.sees(K1, value=68)
    await worker.connect()
    latest = iso_time(worker.device.readings["k1_temperature"].time)
    assert latest > first["time"]
    await until(lambda: [reading["time"] for reading in watcher.received(K1)][-2:] == [latest, latest])


async def test_a_deadband_holds_back_small_steps_but_not_their_sum_or_a_new_quality(watcher, rig, lab):
    relay = await rig.instrument("rtt44", interval=60, deadband={"k1_temperature": 0.3})
    device = (await lab({"relay": relay})).hub.devices["relay"]
    await settled(device)
    for value in (68.1, 68.2, 68.3, 68.1, math.nan, 68.2):
        device.store({"k1_temperature": value})
    await watcher.sees(K1, value=68.2)
    assert [reading["value"] for reading in watcher.received(K1)] == [None, 68, 68.3, None, 68.2]


async def test_actions_secrets_and_points_left_out_have_no_topic(broker, watcher, rig, lab):
    panel = await rig.instrument("lb706", {"probe": "lb701"}, writes="service", points=["temperature_2"])
    await lab({"climate": panel})
    await watcher.sees("lab/climate/availability", "online")
    retained = await broker.retained("lab/climate/+")
    assert retained["lab/climate/temperature_2"]["quality"] == "absent"
    assert not retained.keys() & {"lab/climate/humidity", "lab/climate/sim_pin", "lab/climate/erase_log"}


async def test_a_clean_stop_leaves_everything_offline(broker, watcher, rig, lab):
    await lab({"relay": await rig.instrument("rtt44")})
    await watcher.sees("lab/relay/availability", "online")
    await lab.stop()
    retained = await broker.retained("lab/#")
    del retained["lab/relay/info"]
    assert {content if isinstance(content, str) else content["quality"] for content in retained.values()} == {"offline"}


async def test_a_killed_bridge_leaves_its_will(broker, watcher, rig):
    process = await rig.process({"relay": await rig.instrument("rtt44")}, name="lab", mqtt=broker.keys)
    await watcher.sees("lab/availability", "online")
    process.signal(signal.SIGKILL)
    await watcher.sees("lab/availability", "offline")
    assert await broker.retained("lab/availability") == {"lab/availability": "offline"}


@given(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    st.sampled_from(Quality),
    st.floats(0, 4e9),
    st.none() | st.text(),
)
def test_the_quick_encoding_of_a_reading_is_the_usual_one(value, quality, seconds, unit):
    reading = Reading(value, quality, seconds)
    assert _encoded(reading, unit) == encode(reading_payload(reading, unit))
    assert abs(datetime.fromisoformat(iso_time(seconds)).timestamp() - seconds) < 0.00101
