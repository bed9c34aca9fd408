"""A write is skipped only if its value is known to be in force, and is sent only as it was meant."""

import pytest

from bridge.contract import Busy, Invalid, NoAnswer, Refused
from bridge.devices import Pulse
from bridge.ports import Lane
from tests.support.mischief import ignore, intercept
from tests.support.rig import Bench
from tests.support.waiting import polls, until


@pytest.fixture
def bench(rig):
    async def start(model, prepare=lambda simulator: None, **keys):
        instrument = await rig.instrument(model, **{"writes": "settings", **keys})
        prepare(instrument.simulator)
        return Bench(instrument, await rig.worker(instrument))

    return start


def applied(panel):
    return sum(line.startswith(b"0403") for line in bytes(panel.port.received).split())


async def test_a_logger_setting_that_is_stored_but_not_applied_is_applied_once(bench):
    panel = await bench("lb706", points="log_interval", timeout=0.1, interval="1h")

    def die(request, receive):
        restore()
        panel.port.silent = True
        return []

    restore = intercept(panel.simulator, b"0403", die)
    with pytest.raises(NoAnswer, match="could not be put back"):
        await panel.write(log_interval=1)
    panel.port.silent = False
    await until(lambda: panel.shown("log_interval") == (1, "good"))
    before = applied(panel)

    for _ in range(3):
        await panel.write(log_interval=1)
    assert applied(panel) == before + 1


async def test_a_new_process_applies_what_it_finds_stored(bench):
    panel = await bench("lb706", points="log_interval")

    await panel.write(log_interval=10)
    await panel.write(log_interval=10)

    assert applied(panel) == 1


async def test_an_unacknowledged_write_is_sent_again_sparingly_and_always_says_so(bench, monkeypatch):
    monkeypatch.setattr("bridge.devices.writer.skipping.RESEND_PAUSES", (600, 3600))
    counter = await bench("omd601", protocol="messbus_stream")
    restore = intercept(counter.simulator, b"1L100", lambda request, receive: restore() or [])

    notes = set()
    for _ in range(5):
        notes.add((await counter.write(limit_1=100)).note)
        await polls(counter.device)

    assert notes == {"Sent, but nothing is acknowledged in a MessBus stream."}
    assert counter.simulator.counter.settings["1L"] == 100
    assert counter.port.received.count(b"1L100") == 2


@pytest.mark.parametrize("ever_heard", [True, False])
async def test_writes_fail_once_a_stream_is_known_to_ignore_them(bench, monkeypatch, ever_heard):
    monkeypatch.setattr("adapters.omd601.messbus_dialogue.FRAMES_UNDER_WAY", 1 if not ever_heard else 5)
    counter = await bench("omd601", lambda unit: ever_heard or ignore(unit, b""), protocol="messbus_stream")
    if ever_heard:
        await counter.write(limit_1=100)
        ignore(counter.simulator, b"")
        counter.simulator.power_cycle()
        await until(lambda: counter.shown("value") == (None, "fault"))

    with pytest.raises(Refused, match="ignores what it is sent"):
        await counter.write(limit_1=100)


async def test_a_number_that_the_wire_would_move_by_over_a_hundredth_is_refused(bench):
    counter = await bench("omd601", protocol="messbus", points="value")

    with pytest.raises(Invalid, match=r"would carry 0.0005 as 0.001"):
        await counter.write(channel_a_scale=0.0005)
    assert (await counter.write(channel_a_scale=1.2345)).values == {"channel_a_scale": 1.235}
    assert (await counter.write(display_number=0.000004)).values == {"display_number": 0}


async def test_an_action_of_which_nothing_was_sent_stays_armed(bench, monkeypatch):
    counter = await bench("omd601", points="value")
    await counter.write(reset_counter_a=Pulse.LOW)

    with monkeypatch.context() as hurried:
        hurried.setattr("bridge.devices.writer.SEND_WITHIN", 0.1)
        async with counter.device.port.turn(Lane.POLL, 1):
            with pytest.raises(Busy):
                await counter.write(reset_counter_a=Pulse.HIGH)
    await counter.write(reset_counter_a=Pulse.HIGH)
    await counter.write(reset_counter_a=Pulse.HIGH)

    assert counter.simulator.counter.actions == ["1N"]
