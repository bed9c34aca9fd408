"""The one write path, on an OMD601: `1L` sets limit 1, `1K` selects it, `8r` is the brightness, `1N` a reset."""

import asyncio
import logging

import pytest

from bridge.contract import Busy, Invalid, NoAnswer, NotPermitted, Refused
from bridge.devices import Pulse
from bridge.devices.writer import MOST_PENDING_WRITES
from bridge.ports import Lane
from tests.support.mischief import intercept, lose_answer
from tests.support.rig import Bench
from tests.support.waiting import polls, until


class Counter(Bench):
    def sent(self, code):
        return self.port.received.count(b"#00" + code)


@pytest.fixture
def counter_with(rig):
    async def start(**keys):
        keys = {"writes": "settings", "timeout": 0.3, "points": ["value", "limit_1", "limit_2"]} | keys
        instrument = await rig.instrument("omd601", **keys)
        return Counter(instrument, await rig.worker(instrument))

    return start


@pytest.fixture
async def counter(counter_with):
    return await counter_with()


async def test_a_write_is_sent_read_back_and_logged(counter, caplog):
    old = counter.shown("limit_1")[0]
    with caplog.at_level(logging.INFO):
        written = await counter.write(limit_1="21,5")

    assert written.values == {"limit_1": 21.5}
    assert b"#001L21.5\r#001K\r#00\r" in counter.port.received
    assert counter.shown("limit_1") == (21.5, "good")
    assert f"write limit_1 from test: {old} -> 21.5, done" in caplog.text


@pytest.mark.parametrize(
    ("level", "changes", "error", "cause"),
    [
        ("none", {"limit_1": 5}, NotPermitted, "needs `writes: settings`"),
        ("service", {"value": 5}, NotPermitted, "read-only"),
        ("service", {"limit_3": 5}, NotPermitted, "no point 'limit_3'; did you mean"),
        ("settings", {"limit_1": 10000}, Invalid, "out of range"),
        ("settings", {"limit_1": 5, "limit_2": "five"}, Invalid, "limit_2: expected a number"),
    ],
)
async def test_nothing_of_a_bad_write_reaches_the_line(counter_with, level, changes, error, cause):
    counter = await counter_with(writes=level)
    with pytest.raises(error, match=cause):
        await counter.write(**changes)
    await polls(counter.device, 2)
    assert counter.sent(b"1L") == 0
    assert counter.device.recent_writes[-1].outcome.startswith("failed")


async def test_a_service_point_needs_the_service_level(rig):
    worker = await rig.worker(await rig.instrument("lb706", writes="settings"))
    with pytest.raises(NotPermitted, match="needs `writes: service`"):
        await worker.write({"erase_log": "PRESS"}, "test")


async def test_a_thousand_equal_writes_send_one(counter):
    for _ in range(1000):
        await counter.write(limit_1=5.1, brightness="40%")
    assert (counter.sent(b"1L"), counter.sent(b"8r")) == (1, 1)


async def test_a_repeat_is_sent_after_a_change_at_the_front_panel(counter, monkeypatch):
    await counter.write(limit_1=5)
    counter.simulator.receive(b"#001L6\r")
    monkeypatch.setattr("bridge.devices.writer.skipping.FRESH_READING", 0)

    await counter.write(limit_1=5)

    assert counter.sent(b"1L5") == 2


async def test_an_old_reading_is_renewed_and_still_spares_the_eeprom(counter, monkeypatch):
    await counter.write(limit_1=5)
    readings = counter.sent(b"1K")
    monkeypatch.setattr("bridge.devices.writer.skipping.FRESH_READING", 0)

    await counter.write(limit_1=5)

    assert (counter.sent(b"1L"), counter.sent(b"1K")) == (1, readings + 1)


async def test_an_unreadable_setting_skips_only_an_unbroken_run(counter, monkeypatch):
    assert counter.shown("brightness") == (None, "offline")
    for level in ("40%", "40%", "80%", "40%"):
        await counter.write(brightness=level)
    assert (counter.sent(b"8r"), counter.shown("brightness")) == (3, ("40%", "assumed"))

    monkeypatch.setattr("bridge.devices.writer.skipping.RUN_OF_REPEATS", 0)
    await counter.write(brightness="40%")
    assert counter.sent(b"8r") == 4


async def test_an_outage_forgets_what_was_assumed_and_takes_no_writes(counter):
    await counter.write(brightness="40%")
    counter.port.unplug()
    await until(lambda: not counter.device.online)
    with pytest.raises(NoAnswer, match=r"offline.*Nothing was sent"):
        await counter.write(limit_1=5)

    await counter.port.plug_in()
    await polls(counter.device, 2)

    assert counter.shown("brightness") == (None, "offline")
    await counter.write(brightness="40%")
    assert (counter.sent(b"8r"), counter.sent(b"1L")) == (2, 0)


async def test_a_volatile_point_is_always_sent(counter):
    for _ in range(3):
        await counter.write(display_text="HELLO")
    assert counter.sent(b"9DHELLO") == 3


async def test_acknowledged_but_not_applied_fails_and_shows_the_real_value(counter, monkeypatch):
    real = counter.shown("limit_1")
    intercept(counter.simulator, b"1L", lambda request, receive: [b"!00\r"])

    for _ in range(3):
        with pytest.raises(Refused, match="reads back as"):
            await counter.write(limit_1=77)
    assert (counter.shown("limit_1"), counter.sent(b"1L")) == (real, 1)

    monkeypatch.setattr("bridge.devices.writer.skipping.REFUSAL_HOLDS", 0)
    with pytest.raises(Refused):
        await counter.write(limit_1=77)
    assert counter.sent(b"1L") == 2


async def test_after_a_lost_answer_the_point_is_read_again_and_the_write_is_not_repeated(counter):
    await counter.write(brightness="40%")
    lose_answer(counter.simulator, b"1L")
    lose_answer(counter.simulator, b"8r")

    for changes in ({"limit_1": 77}, {"brightness": "80%"}):
        with pytest.raises(NoAnswer, match="may have taken"):
            await counter.write(**changes)

    await until(lambda: counter.shown("limit_1") == (77, "good"))
    assert counter.shown("brightness") == (None, "offline")
    assert (counter.sent(b"1L"), counter.sent(b"8r")) == (1, 2)


async def test_writes_that_cannot_get_the_line_fail_and_are_never_sent(counter, monkeypatch):
    monkeypatch.setattr("bridge.devices.writer.SEND_WITHIN", 0.1)
    async with counter.device.port.turn(Lane.BACKGROUND, timeout=1):
        writes = [counter.write(limit_1=number) for number in range(MOST_PENDING_WRITES + 1)]
        outcomes = await asyncio.gather(*writes, return_exceptions=True)

    await polls(counter.device, 2)
    assert {type(outcome) for outcome in outcomes} == {Busy}
    assert "too many writes" in str(outcomes[-1])
    assert counter.sent(b"1L") == 0


async def test_writes_keep_their_order_and_polls_go_on_between_them(counter_with):
    counter = await counter_with(interval=0)
    before = counter.device.statistics.polls

    await asyncio.gather(*(counter.write(limit_1=number) for number in range(1, 13)))

    requests = bytes(counter.port.received).split(b"\r")
    assert [int(request[5:]) for request in requests if request.startswith(b"#001L")] == list(range(1, 13))
    assert counter.device.statistics.polls - before >= 10


async def test_a_caller_who_leaves_does_not_cut_a_write_short(counter):
    caller = asyncio.create_task(counter.write(limit_1=7, limit_2=8))
    await asyncio.sleep(0)
    caller.cancel()
    await until(lambda: counter.shown("limit_2") == (8, "good"))
    assert counter.shown("limit_1") == (7, "good")


async def test_an_action_fires_once_on_a_rising_edge(counter):
    with pytest.raises(Invalid, match="write 0 to arm"):
        await counter.write(reset_counter_a=Pulse.HIGH)

    levels = (Pulse.LOW, Pulse.LOW, Pulse.HIGH, Pulse.HIGH, Pulse.HIGH, Pulse.LOW, Pulse.HIGH)
    await asyncio.gather(*(counter.write(reset_counter_a=level) for level in levels))

    assert counter.sent(b"1N") == 2


async def test_an_action_whose_answer_was_lost_keeps_that_outcome(counter):
    mend = lose_answer(counter.simulator, b"1N")
    await counter.write(reset_counter_a=Pulse.LOW)
    for _ in range(2):
        with pytest.raises(NoAnswer):
            await counter.write(reset_counter_a=Pulse.HIGH)
        mend()
    assert counter.sent(b"1N") == 1


async def test_a_setpoint_is_rounded_not_truncated(rig):
    panel = await rig.instrument("lb706", writes="settings")
    await (await rig.worker(panel)).write({"temperature_alarm_low": 5.099999904632568}, "test")
    assert b"00000033" in panel.port.received.partition(b"025E")[2][2:10]


async def test_a_secret_is_in_no_reading_record_log_or_trace(rig, caplog):
    panel = await rig.instrument("lb706", writes="service", interval="1h")
    worker = await rig.worker(panel)
    device = worker.device
    with caplog.at_level(logging.DEBUG):
        written = await worker.write({"sim_pin": "7391"}, "test")
        for changes in ({"sim_pin": "7391x"}, {"sim_pn": "7391"}):
            with pytest.raises((Invalid, NotPermitted)):
                await worker.write(changes, "test")

    assert b"37333931" in panel.port.received
    records = [(record.old, record.new, record.outcome) for record in device.recent_writes]
    kept = repr((written, device.readings["sim_pin"][:2], records, [entry.data for entry in device.port.trace.recent]))
    assert not any(form in kept + repr(caplog.messages) for form in ("7391", "37333931"))
