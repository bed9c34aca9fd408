import resource
import signal

import pytest

from bridge.contract import BridgeError, Quality
from bridge.settings import settings_from
from tests.support.history import QUICK_HISTORY, query, stored
from tests.support.modbus import master
from tests.support.processes import free_port
from tests.support.rig import settled
from tests.support.waiting import polls, until

GOOD, OFFLINE, FAULT, ABSENT = Quality.GOOD, Quality.OFFLINE, Quality.FAULT, Quality.ABSENT


async def recording(rig, instrument, **keys):
    hub = (await rig.bridge({"unit": instrument}, history=QUICK_HISTORY | keys)).hub
    await settled(hub.devices["unit"])
    return hub


async def test_each_change_of_value_or_quality_is_recorded_once(rig):
    relay = await rig.instrument("rtt44")
    device = (await recording(rig, relay)).devices["unit"]
    channel = relay.simulator.channels[0]
    for temperature, state in [(69, "WYL"), (69, "ZER"), (None, "WYL"), (70, "WYL")]:
        channel.temperature, channel.state = temperature, state
        await polls(device, 3)
    await rig.aclose()
    expected = [(68, GOOD), (69, GOOD), (None, FAULT), (None, ABSENT), (70, GOOD), (None, OFFLINE)]
    assert stored(rig.folder, "k1_temperature", "value, quality") == expected


async def test_a_steady_value_is_recorded_again_but_blanks_and_identity_never(rig, monkeypatch):
    monkeypatch.setattr("bridge.recorder.track.REFRESH", 0.1)
    await recording(rig, await rig.instrument("rtt44"))
    await until(lambda: stored(rig.folder, "k1_temperature")[:3] == [68, 68, 68])
    await rig.aclose()
    times = stored(rig.folder, "k1_temperature", "time")
    assert times == sorted(times)
    assert times[0] < times[1]
    assert stored(rig.folder, "k5_temperature") == stored(rig.folder, "serial_number") == []


async def test_a_clean_stop_commits_the_last_batch(rig):
    await recording(rig, await rig.instrument("rtt44"), batch="10min")
    assert stored(rig.folder, "k1_temperature") == []
    await rig.aclose()
    assert stored(rig.folder, "k1_temperature") == [68, None]
    assert [path.name for path in rig.folder.glob("history*")] == ["history.db"]


async def test_every_write_is_recorded_and_repeats_are_counted(rig):
    worker = (await recording(rig, await rig.instrument("omd601", writes="settings"), batch="10min")).worker("unit")
    for value in [250] * 30 + [260]:
        await worker.write({"limit_1": value}, "a PLC")
    for changes in ({"limit_1": "'); DROP TABLE writes"}, {"pin\ud800": "1234"}):
        with pytest.raises(BridgeError):
            await worker.write(changes, "a user")
    await rig.aclose()
    assert query(rig.folder, "SELECT point, old, new, origin, substr(outcome, 1, 9), count FROM writes") == [
        ("limit_1", "1000.0", "250.0", "a PLC", "done", 1),
        ("limit_1", "250.0", "250.0", "a PLC", "unchanged", 1),
        ("limit_1", "250.0", "250.0", "a PLC", "unchanged", 28),
        ("limit_1", "250.0", "260.0", "a PLC", "done", 1),
        ("limit_1", "260.0", '"\'); DROP TABLE writes"', "a user", "failed: l", 1),
        ("pin?", "null", '"***"', "a user", "failed: u", 1),
    ]


async def test_a_secret_never_reaches_the_file(rig):
    hub = (await rig.bridge({"unit": await rig.instrument("lb706", writes="service")}, history=QUICK_HISTORY)).hub
    await hub.worker("unit").write({"sim_pin": "7391"}, "a user")
    await rig.aclose()
    assert query(rig.folder, "SELECT point, old, new, outcome FROM writes") == [("sim_pin", "null", '"***"', "done")]
    assert b"7391" not in (rig.folder / "history.db").read_bytes()


async def test_a_device_added_by_a_reload_is_recorded(rig):
    hub = await recording(rig, await rig.instrument("rtt44"))
    await hub.apply(settings_from({"devices": {"counter": (await rig.instrument("omd601")).keys}}).devices)
    await until(lambda: stored(rig.folder, "value") == [1234])
    assert stored(rig.folder, "k1_temperature") == [68, None]


async def test_a_recorder_that_crashes_is_built_again_and_keeps_its_queue(rig):
    relay = await rig.instrument("rtt44")
    hub = await recording(rig, relay, batch="10min")
    first = hub.outputs["history"]
    first.on_poll = lambda device: 1 / 0
    await until(lambda: hub.outputs.get("history") not in (None, first))
    relay.simulator.channels[0].temperature = 69
    await polls(hub.devices["unit"], 2)
    await rig.aclose()
    values = stored(rig.folder, "k1_temperature")
    assert (values[0], *values[-2:]) == (68, 69, None)


async def test_the_bridge_starts_and_polls_without_its_history(rig):
    hub = await recording(rig, await rig.instrument("rtt44"), path="stick/history.db")
    status = hub.outputs["history"].status()
    assert status.keys() == {"path", "bytes", "queued", "dropped", "error"}
    assert "its folder does not exist" in status["error"]
    assert hub.problems() == []
    (rig.folder / "stick").mkdir()
    await until(lambda: hub.outputs["history"].status()["error"] is None)
    assert stored(rig.folder / "stick", "k1_temperature") == [68]
    assert hub.outputs["history"].status()["bytes"] > 0


async def test_a_full_disk_is_reported_and_stops_nothing(rig):
    relay, port = await rig.instrument("rtt44", unit_id=1), free_port()
    bridge = await rig.process({"unit": relay}, history=QUICK_HISTORY, modbus={"port": port})
    await until(lambda: stored(rig.folder, "k1_temperature"))
    usual = resource.prlimit(bridge.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(bridge.pid, resource.RLIMIT_FSIZE, (0, usual[1]))  # no file of its can grow
    relay.simulator.channels[0].temperature = 69
    await bridge.prints("nothing is recorded until that is mended")
    relay.simulator.channels[0].temperature = 70
    async with master(port, 1) as plc:

        async def served():
            return await plc.read_float(10) == 70

        await until(served)
    resource.prlimit(bridge.pid, resource.RLIMIT_FSIZE, usual)
    await bridge.prints("recording again")
    await until(lambda: stored(rig.folder, "k1_temperature") == [68, 69, 70])
    assert bridge.err.count("nothing is recorded") == 1


async def test_kill_9_while_recording_loses_nothing_that_was_committed(rig):
    counter = await rig.instrument("omd601", interval=0, points=["value"])

    def count_on(reply):
        counter.simulator.counter.input_a += 1

    counter.port.faults = count_on
    bridge = await rig.process({"unit": counter}, history=QUICK_HISTORY | {"batch": 0.01})
    await until(lambda: len(stored(rig.folder, "value")) > 50)
    committed = stored(rig.folder, "value")
    bridge.signal(signal.SIGKILL)
    await bridge.wait()
    at_the_kill = counter.simulator.counter.input_a
    hub = (await rig.bridge({"unit": counter}, history=QUICK_HISTORY)).hub
    await until(lambda: stored(rig.folder, "value")[-1] > at_the_kill)
    assert hub.outputs["history"].status()["error"] is None
    values = stored(rig.folder, "value")
    assert values[: len(committed)] == committed
    assert values == sorted(set(values))
    assert query(rig.folder, "PRAGMA integrity_check") == [("ok",)]
