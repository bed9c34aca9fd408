import asyncio
import math
import time
from itertools import pairwise

import pytest

from bridge.contract import Quality
from bridge.simulation import Fault
from tests.support.mischief import ignore, once
from tests.support.observing import watch
from tests.support.rig import settled, shown
from tests.support.waiting import polls, until

REQUEST = b"\x0202309\x03"


async def test_a_silent_instrument_is_offline_within_three_polls(rig):
    relay = await rig.instrument("rtt44", timeout=0.2)
    hub = (await rig.bridge({"relay": relay})).hub
    device = hub.devices["relay"]
    await settled(device)
    unanswered = []
    watch(hub, on_availability=lambda device: unanswered.append(relay.port.received.count(REQUEST)))

    relay.port.silent = True
    relay.port.received.clear()

    await until(lambda: not device.online)
    assert unanswered == [3]
    assert {reading[:2] for reading in device.readings.values()} == {(None, Quality.OFFLINE)}
    assert "Check the instrument's power" in str(device.error)


async def test_one_time_out_shows_neither_a_zero_nor_an_outage(rig):
    relay = await rig.instrument("rtt44", timeout=0.2)
    hub = (await rig.bridge({"relay": relay})).hub
    await settled(hub.devices["relay"])
    seen = watch(hub)

    relay.port.faults = once(Fault.DROP)
    relay.simulator.channels[0].temperature = 69

    await until(lambda: shown(hub.devices["relay"], "k1_temperature") == (69, "good"))
    assert seen.readings == [("relay", "k1_temperature", 69, "good")]
    assert hub.devices["relay"].statistics.errors["no_answer"] >= 1


async def test_a_replugged_adapter_is_online_only_once_the_instrument_answers(rig):
    relay = await rig.instrument("rtt44", interval="1h", timeout=0.1)
    device = (await rig.worker(relay)).device

    relay.port.unplug()
    await until(lambda: not device.online)
    assert device.error.kind == "port"
    await rig.port()  # takes the freed terminal, so that the name returns pointing elsewhere
    relay.port.silent = True
    relay.port.received.clear()
    await relay.port.plug_in()

    await until(lambda: relay.port.received.count(REQUEST) >= 2)
    assert (device.online, device.outages) == (False, 1)
    relay.port.silent = False
    await until(lambda: shown(device, "k1_temperature") == (68, "good"))


async def test_a_dead_port_holds_up_no_other(rig):
    dead = {"model": "rtt44", "port": str(rig.folder / "nothing"), "address": 1}
    silent = await rig.instrument("rtt44", timeout=10)
    silent.port.silent = True
    devices = (await rig.bridge({"dead": dead, "silent": silent, "live": await rig.instrument("rtt44")})).hub.devices

    await polls(devices["live"], 5)
    assert silent.port.received == REQUEST
    assert "does not exist" in str(devices["dead"].error)


async def test_junk_and_half_a_frame_before_a_reply_do_no_harm(rig):
    relay = await rig.instrument("rtt44")
    answer = relay.simulator.receive
    relay.simulator.receive = lambda data: [b"\xff\x00" + reply[:40] + reply for reply in answer(data)]
    device = (await rig.worker(relay)).device
    assert (shown(device, "k1_temperature"), device.statistics.errors) == ((68, "good"), {})


async def test_a_value_that_is_not_a_number_is_a_fault_and_the_others_go_on(rig):
    device = (await rig.worker(await rig.instrument("rtt44", interval="1h"))).device
    device.store({"k1_temperature": math.nan, "k2_temperature": 5, "k1_state": "melting"})
    assert [shown(device, key) for key in ("k1_temperature", "k1_state", "k2_temperature")] == [
        (None, "fault"),
        (None, "fault"),
        (5, "good"),
    ]


@pytest.mark.parametrize("jump", [86400, -86400])
async def test_a_jump_of_the_wall_clock_affects_neither_polls_nor_time_outs(rig, monkeypatch, jump):
    relay = await rig.instrument("rtt44", timeout=0.3)
    device = (await rig.worker(relay)).device
    wall_clock = time.time

    monkeypatch.setattr(time, "time", lambda: wall_clock() + jump)

    await polls(device, 3)
    assert device.outages == 0
    assert device.readings["k1_mode"].time == pytest.approx(wall_clock() + jump, abs=600)
    relay.port.silent = True
    await until(lambda: not device.online)


async def test_only_the_named_points_are_polled_until_another_is_written(rig):
    counter = await rig.instrument("omd601", points=["channel_a"], writes="settings")
    worker = await rig.worker(counter)
    await polls(worker.device, 2)

    assert b"#001x\r" in counter.port.received
    assert not any(code in counter.port.received for code in (b"1X", b"2x", b"1K"))
    assert shown(worker.device, "channel_b") == shown(worker.device, "limit_1") == (None, "absent")
    await worker.write({"limit_1": 7}, "test")
    assert shown(worker.device, "limit_1") == (7, "good")


async def test_settings_follow_the_first_measurement_and_polls_go_on_between_them(rig):
    counter = await rig.instrument("omd601", interval=0, points=["value", "limit_1", "limit_2"], settings_interval=0.1)
    await rig.worker(counter)
    await until(lambda: counter.port.received.count(b"2K") >= 3)

    codes = [
        request[3:] for request in bytes(counter.port.received).split(b"\r") if request[3:] in (b"1X", b"1K", b"2K")
    ]
    assert codes[0] == b"1X"
    assert all(b"1X" in pair for pair in pairwise(codes))


async def test_a_setting_that_stops_answering_does_not_stay_good(rig):
    counter = await rig.instrument("omd601", points=["value", "limit_1"], settings_interval=0.1, timeout=0.1)
    device = (await rig.worker(counter)).device

    ignore(counter.simulator, b"1K")

    await until(lambda: shown(device, "limit_1") == (None, "offline") and device.online)
    assert shown(device, "value")[1] == "good"


async def test_an_adapter_that_raises_is_replaced_and_the_others_go_on(rig, monkeypatch, caplog):
    hub = (await rig.bridge({"relay": await rig.instrument("rtt44"), "meter": await rig.instrument("l420")})).hub
    relay, meter = hub.devices.values()
    await until(lambda: relay.online and meter.online)

    with monkeypatch.context() as broken:
        broken.setattr("adapters.rtt44.protocol._decode", lambda match: 1 / 0)
        await until(lambda: not relay.online)
        await polls(meter, 3)

    await until(lambda: relay.online)
    assert "ZeroDivisionError" in caplog.text
    assert (meter.outages, hub.problems()) == (0, [])


async def test_a_driver_that_hangs_is_replaced(rig, monkeypatch):
    monkeypatch.setattr("bridge.devices.session.LONGEST_TURN", 2.0)
    device = (await rig.worker(await rig.instrument("rtt44"))).device
    await polls(device, 2)

    with monkeypatch.context() as broken:
        broken.setattr("adapters.rtt44.driver.Rtt44Driver.poll", lambda driver: asyncio.Event().wait())
        await until(lambda: "failed with TimeoutError" in str(device.error))
    await until(lambda: device.online)
