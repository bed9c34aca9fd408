import asyncio
import json
import signal
from contextlib import suppress

import pytest

from bridge.payloads import iso_time
from tests.support.history import NOON, QUICK_HISTORY, leave_history, measurement, query, ramp, stored
from tests.support.rig import Rig
from tests.support.waiting import until

HISTORY, STATE = "lab/unit/history", "lab/unit/k1_temperature"


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    for name in ("HEAD_START", "PAUSE_BETWEEN_ANSWERS"):
        monkeypatch.setattr(f"bridge.mqtt.catch_up.{name}", 0)
    monkeypatch.setattr("bridge.mqtt.catch_up.STALLED_AFTER", 60)  # a busy machine is no stalled broker
    monkeypatch.setattr("bridge.mqtt.output.LONGEST_PAUSE", 0.25)
    monkeypatch.setattr("bridge.mqtt.output.LONGEST_START", 60)


class Cable:
    """The way to the broker, which can be cut, or can swallow all that it is given. Watchers are not behind it."""

    def __init__(self, broker):
        self._broker_port = broker.port
        self._ends = []
        self.plugged = True
        self.budget = None  # bytes that still reach the broker

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.keys = {"port": self._server.sockets[0].getsockname()[1]}
        return self

    async def __aexit__(self, *error):
        self._server.close()
        self.cut()

    def cut(self):
        self.plugged = False
        for end in self._ends:
            end.transport.abort()

    def mend(self):
        self.plugged, self.budget = True, None

    async def _serve(self, from_bridge, to_bridge):
        with suppress(ConnectionError, asyncio.CancelledError):
            if self.plugged:
                from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self._broker_port)
                self._ends += [to_bridge, to_broker]
                await asyncio.gather(
                    self._pass(from_bridge, to_broker, self._afford), self._pass(from_broker, to_bridge)
                )
        to_bridge.close()

    async def _pass(self, reader, writer, change=bytes):
        while data := await reader.read(65536):
            writer.write(change(data))
        writer.close()

    def _afford(self, data):
        if self.budget is not None:
            data = data[: self.budget]
            self.budget -= len(data)
        return data


@pytest.fixture
async def cable(broker):
    async with Cable(broker) as cable:
        yield cable


@pytest.fixture
async def watcher(broker):
    return await broker.client("lab/#")


@pytest.fixture
async def relay(cable, rig):
    return await rig.instrument("rtt44", points=["k1_temperature"])


@pytest.fixture
def sections(cable):
    return {"name": "lab", "history": QUICK_HISTORY, "mqtt": cable.keys}


async def measure(rig, relay, *temperatures):
    """Each is committed before the next."""
    for temperature in temperatures:
        relay.simulator.channels[0].temperature = temperature
        await until(lambda wanted=temperature: stored(rig.folder, "k1_temperature")[-1:] == [wanted])


async def all_delivered(rig):
    await until(lambda: query(rig.folder, "SELECT delivered = last_id FROM state") == [(True,)])


def values(watcher, topic=HISTORY):
    return [entry["value"] for message in watcher.received(topic) for entry in message]


async def test_what_the_broker_missed_follows_on_history_and_not_on_the_state(cable, watcher, relay, rig, sections):
    await rig.bridge({"unit": relay}, **sections)
    await measure(rig, relay, 68, 69)
    await all_delivered(rig)
    cable.cut()
    await measure(rig, relay, 70, 71, 72)
    cable.mend()
    await until(lambda: values(watcher) == [70, 71, 72])
    assert {reading["value"] for reading in watcher.received(STATE)} == {None, 68, 69, 72}
    assert watcher.received(HISTORY)[-1][-1] == {
        "point": "k1_temperature",
        "value": 72,
        "quality": "good",
        "time": iso_time(stored(rig.folder, "k1_temperature", "time")[-1] / 1000),
        "unit": "°C",
    }


async def test_a_connection_that_died_silently_loses_nothing(cable, watcher, relay, rig, sections):
    await rig.bridge({"unit": relay}, **sections)
    await measure(rig, relay, 68)
    await all_delivered(rig)
    cable.budget = 0
    await measure(rig, relay, 70, 71, 72)
    cable.cut()
    cable.mend()
    await until(lambda: values(watcher) == [70, 71, 72])


async def test_a_broker_that_stalls_gets_again_what_it_may_have_missed(watcher, relay, rig, sections, monkeypatch):
    await rig.bridge({"unit": relay}, **sections)
    await measure(rig, relay, 68)
    await all_delivered(rig)
    monkeypatch.setattr("bridge.mqtt.catch_up.STALLED_AFTER", 0)
    await measure(rig, relay, 70, 71)
    await until(lambda: values(watcher) == [70, 71])


async def test_neither_a_sound_connection_nor_a_clean_restart_sends_anything_again(watcher, relay, rig, sections):
    for temperature, batch in [(68, "10min"), (69, "10min"), (70, 0.05)]:
        relay.simulator.channels[0].temperature = temperature
        async with Rig(rig.folder) as run:
            await run.bridge({"unit": relay}, **sections | {"history": {"batch": batch}})
            await watcher.sees(STATE, value=temperature)
        await watcher.sees("lab/availability", "offline")
    assert stored(rig.folder, "k1_temperature") == [68, None, 69, None, 70, None]
    assert watcher.received(HISTORY) == []


async def test_runs_without_a_broker_are_delivered_by_a_later_one(cable, watcher, relay, rig, sections):
    cable.cut()
    for temperature in (68, 69):
        relay.simulator.channels[0].temperature = temperature
        async with Rig(rig.folder) as run:
            await run.bridge({"unit": relay}, **sections)
            await measure(rig, relay, temperature)
    cable.mend()
    await rig.bridge({"unit": relay}, **sections)
    await until(lambda: values(watcher) == [68, None, 69, None])


async def test_a_stop_just_after_reconnecting_loses_nothing(cable, watcher, relay, rig, sections, monkeypatch):
    async with Rig(rig.folder) as run:
        mqtt = (await run.bridge({"unit": relay}, **sections)).hub.outputs["mqtt"]
        await measure(rig, relay, 68)
        await all_delivered(rig)
        cable.cut()
        await measure(rig, relay, 70, 71)
        await until(lambda: not mqtt.status()["connected"])
        monkeypatch.setattr("bridge.mqtt.mirror.Mirror.publish_all", lambda self: asyncio.Event().wait())
        cable.mend()
        await until(lambda: mqtt.status()["connected"])
    await until(lambda: values(watcher) == [70, 71, None])


async def test_what_was_recorded_before_mqtt_was_configured_is_not_sent(watcher, relay, rig, sections):
    async with Rig(rig.folder) as run:
        await run.bridge({"unit": relay}, history=QUICK_HISTORY)
        await measure(rig, relay, 68)
    await rig.bridge({"unit": relay}, **sections)
    await measure(rig, relay, 69)
    await all_delivered(rig)
    await watcher.sees(STATE, value=69)
    assert watcher.received(HISTORY) == []


async def test_delivery_does_not_depend_on_the_wall_clock(watcher, relay, rig, sections):
    times = [NOON, 60, NOON * 2, NOON + 1]
    await leave_history(
        rig.folder, [measurement(value, time, device="unit") for value, time in enumerate(times)], delivered=1
    )
    await rig.bridge({"unit": relay}, **sections)
    await until(lambda: values(watcher) == [1, 3, 2])


@pytest.mark.parametrize("damage", ["quality = 77", "series = 9", "time = 'x'", "value = x'ff'"])
async def test_a_damaged_backlog_does_not_stop_live_data(watcher, relay, rig, sections, caplog, damage):
    await leave_history(rig.folder, ramp(3, device="unit"))
    query(rig.folder, f"UPDATE readings SET {damage} WHERE id = 2")
    await rig.bridge({"unit": relay}, **sections)
    await until(lambda: "reading 2 makes no sense; it is set aside" in caplog.text)
    relay.simulator.channels[0].temperature = 69
    await watcher.sees(STATE, value=69)
    assert watcher.received("lab/availability") == ["online"]


async def test_kill_9_while_catching_up_loses_nothing(broker, cable, watcher, relay, rig, sections):
    count = 6000
    await leave_history(rig.folder, ramp(count, device="unit"))
    cable.budget = 300_000  # about half of it
    bridge = await rig.process({"unit": relay}, **sections)
    await until(lambda: not cable.budget and query(rig.folder, "SELECT delivered FROM state") > [(0,)])
    await measure(rig, relay, -1)
    bridge.signal(signal.SIGKILL)
    await bridge.wait()
    await watcher.sees("lab/availability", "offline")
    before = values(watcher)
    assert before == list(range(len(before)))
    assert 0 < len(before) < count
    cable.mend()
    await rig.bridge({"unit": relay}, **sections)
    await until(lambda: watcher.latest(HISTORY)[-1]["value"] == -1)
    after = values(watcher)[len(before) :]
    assert 0 < after[0] <= len(before)
    assert after[: count - after[0]] == list(range(after[0], count))
    assert max(map(len, watcher.received(HISTORY))) == 200
    assert HISTORY not in await broker.retained()


async def test_a_subscriber_can_ask_again(watcher, relay, rig, sections):
    entries = [*ramp(500, device="unit"), *ramp(500, device="other")]
    await leave_history(rig.folder, reversed(entries), delivered=len(entries))
    await rig.bridge({"unit": relay}, **sections | {"history": {"batch": "10min"}})
    await watcher.sees(STATE, value=68)
    await watcher.publish(f"{HISTORY}/get", {"since": "2026-01-01T12:00:50Z"})
    await until(lambda: values(watcher) == [*range(50, 500), 68])
    assert [len(message) for message in watcher.received(HISTORY)] == [200, 200, 51]
    assert watcher.received("lab/other/history") == []


async def test_a_long_answer_takes_turns_with_another_devices(watcher, relay, rig, sections, monkeypatch):
    monkeypatch.setattr("bridge.mqtt.catch_up.MOST_PER_MESSAGE", 1)
    await leave_history(rig.folder, [*ramp(3000, device="unit"), *ramp(2, device="other")], delivered=3002)
    await rig.bridge({"unit": relay, "other": await rig.instrument("omd601")}, **sections)
    await watcher.sees(STATE, value=68)
    await watcher.publish(f"{HISTORY}/get", {"since": "2026-01-01T12:00:00Z"})
    await until(lambda: values(watcher))
    await watcher.publish("lab/other/history/get", {"since": "2026-01-01T12:00:00Z"})
    await until(lambda: values(watcher, "lab/other/history")[:2] == [0, 1])
    assert len(values(watcher)) < 3000


async def test_long_texts_are_sent_in_smaller_messages(watcher, relay, rig, sections):
    texts = [f"{number:0500}" for number in range(200)]
    await leave_history(rig.folder, [measurement(text, NOON, device="unit", kind="text") for text in texts])
    await rig.bridge({"unit": relay}, **sections)
    await until(lambda: values(watcher)[:200] == texts)
    assert max(map(len, watcher.received(HISTORY))) == 100


async def test_an_answer_that_is_cut_short_is_sent_again(cable, watcher, relay, rig, sections):
    await leave_history(rig.folder, ramp(500, device="unit"), delivered=500)
    await rig.bridge({"unit": relay}, **sections)
    await measure(rig, relay, 68)
    await watcher.sees("lab/unit/availability", "online")
    await all_delivered(rig)
    cable.budget = 30_000
    await watcher.publish(f"{HISTORY}/get", {"since": "2026-01-01T12:00:00Z"})
    await until(lambda: values(watcher) and not cable.budget)
    cable.cut()
    cable.mend()
    await until(lambda: values(watcher) == [*range(200), *range(500), 68])


async def test_bad_and_retained_requests_are_ignored_and_the_next_is_answered(watcher, relay, rig, sections, caplog):
    await leave_history(rig.folder, ramp(3, device="unit"), delivered=3)
    await watcher.publish(f"{HISTORY}/get", {"since": "2026-01-01"}, retain=True)
    await rig.bridge({"unit": relay}, **sections)
    bad = [b"", b"\xff", b"[" * 999, b"[]", b'{"since": 5}', json.dumps({"since": "1h" + " " * 1000}), {"since": "x"}]
    for payload in bad:
        await watcher.publish(f"{HISTORY}/get", payload)
    await watcher.publish(f"{HISTORY}/get", {"since": "9999-01-01T00:00:00Z"})
    await until(lambda: watcher.received(HISTORY))
    assert watcher.received(HISTORY) == [[]]
    assert caplog.text.count("history/get for unit is ignored: expected JSON") == len(bad) - 1
    assert "history/get for unit is ignored: expected an ISO 8601 time" in caplog.text
