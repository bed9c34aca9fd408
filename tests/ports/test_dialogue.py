"""No reply is credited to another request, whether it is late, an echo, or meant for another master."""

import asyncio
import re

import pytest

from bridge.contract import Driver, Level, NoAnswer, Number, Options, PatternParser, Simulator
from bridge.contract.adapter import Adapter
from bridge.devices import Hub
from bridge.settings import DeviceConfig
from bridge.simulation import Fault
from tests.support.mischief import alter_replies, answer_late, intercept, once
from tests.support.observing import watch
from tests.support.rig import Instrument, settled, shown
from tests.support.waiting import polls, until

TRUE = {"value": 1234, "channel_a": 1234, "channel_b": 50, "math": 1284, "minimum": 12, "maximum": 4321}


@pytest.fixture
def counter(rig):
    async def start(**keys):
        keys = {"address": 5, "timeout": 0.3, "writes": "settings", "points": list(TRUE)} | keys
        instrument = await rig.instrument("omd601", **keys)
        hub = (await rig.bridge({"unit": instrument})).hub
        seen = watch(hub)
        await settled(hub.devices["unit"])
        return instrument, hub.worker("unit"), seen

    return start


def wrong_values(seen, true=TRUE):
    return [
        (key, value) for _, key, value, quality in seen.readings if quality == "good" and true.get(key, value) != value
    ]


async def outcomes(*writes):
    return [type(each).__name__ for each in await asyncio.gather(*writes, return_exceptions=True)]


@pytest.mark.parametrize(("seconds", "first"), [(0.75, "Written"), (1.8, "NoAnswer")])
async def test_a_slow_acknowledgement_confirms_no_other_write(counter, seconds, first):
    instrument, worker, _ = await counter()
    answer_late(instrument, b"4Z2", seconds)

    mode, reset = await outcomes(
        worker.write({"measuring_mode": "dual"}, "test"), worker.write({"reset_counter_a": "PRESS"}, "test")
    )

    assert mode == first
    assert instrument.simulator.counter.actions == ["1N"] * (reset == "Written")


async def test_a_messbus_unit_that_restarts_after_a_damaged_frame_is_selected_again(counter):
    instrument, worker, seen = await counter(protocol="messbus")

    def damage_and_restart(reply):
        if b"4321" not in reply:
            return reply
        restore()
        instrument.port.power_cycle()
        instrument.port.silent = True
        asyncio.get_running_loop().call_later(0.4, setattr, instrument.port, "silent", False)
        return reply.replace(b"4321", b"4721")

    restore = alter_replies(instrument.simulator, damage_and_restart)
    await until(lambda: instrument.port.silent)
    await polls(worker.device, 2)

    assert wrong_values(seen) == []


@pytest.mark.parametrize("damaged", [b">1>34.5\r", b"4>21.\r", b">43\r1.\r"])
async def test_a_start_or_an_end_inside_a_number_is_damage(counter, damaged):
    instrument, worker, seen = await counter()
    replies = [damaged]
    alter_replies(instrument.simulator, lambda reply: replies.pop() if replies and b"4321" in reply else reply)

    await until(lambda: not replies)
    await polls(worker.device, 2)

    assert wrong_values(seen) == []


@pytest.mark.parametrize("junk", [b"\x00", b"\xff\x13\x00"])
@pytest.mark.parametrize("echo", ["auto", "true"])
async def test_the_echo_is_found_after_junk(rig, junk, echo):
    counter = await rig.instrument("omd601", address=5, points="value,serial_number", echo=echo)
    intercept(counter.simulator, b"", lambda request, receive: [junk + request, *receive(request)])
    device = (await rig.worker(counter)).device

    assert shown(device, "serial_number") == ("OMD601 v.042, 05071516", "good")
    assert not device.statistics.errors


async def test_an_echo_that_is_promised_and_missing_is_named(rig):
    relay = await rig.instrument("rtt44", echo=True, timeout=0.05)
    device = (await rig.bridge({"unit": relay})).hub.devices["unit"]

    await until(lambda: "remove `echo: true`" in str(device.error))
    assert not device.online


@pytest.mark.parametrize("confirm", [False, True])
async def test_nothing_is_good_or_done_while_another_master_asks(counter, monkeypatch, caplog, confirm):
    monkeypatch.setattr("bridge.ports.dialogue.CROWDED_FOR", 1.5)
    instrument, worker, seen = await counter(confirm=confirm)

    async def other_master():
        while True:
            for request in (b"#052M\r", b"#05\r"):
                instrument.port.inject(b"".join(instrument.simulator.receive(request)))
            await asyncio.sleep(0.3)

    async with asyncio.TaskGroup() as tasks:
        intruder = tasks.create_task(other_master())
        await until(lambda: "Stop the other program" in str(worker.device.error) and not worker.device.online)
        with pytest.raises(NoAnswer, match="Nothing was sent"):
            await worker.write({"reset_counter_a": "PRESS"}, "test")
        intruder.cancel()

    await settled(worker.device)
    assert wrong_values(seen) == []
    assert f"is another program using {instrument.port.name}?" in caplog.text


class BareSimulator(Simulator):
    """A letter asks, and a bare number answers."""

    def receive(self, data):
        return [{b"A": b"11\n", b"B": b"22\n"}.get(data, b"0\n")]


class BareDriver(Driver):
    """As a third party wrote it, knowing nothing of fences."""

    async def poll(self):
        return {key: await self._ask(key.upper().encode()) for key in "ab"}

    async def write(self, point, value):
        await self._ask(b"W")

    async def _ask(self, request):
        parser = PatternParser(re.compile(rb"([0-9]+)\n"), lambda match: int(match[1]), longest=8)
        return await self.line.exchange(request, parser, lambda number: True, reply_length=3)


BARE = Adapter(
    model="bare",
    name="Bare",
    maker="",
    options=Options,
    points=(
        Number("a", "A", register=10),
        Number("b", "B", register=12),
        Number("c", "C", register=1000, write=Level.SETTINGS, readable=False),
    ),
    driver=BareDriver,
    simulator=BareSimulator,
)


@pytest.fixture
async def bare(rig, monkeypatch):
    monkeypatch.setattr("bridge.ports.port.OWED_FOR_SECONDS", (2.0, 2.0))
    simulator = BareSimulator(Options(port="simulated"))
    port = await rig.port(simulator)
    hub = Hub()
    rig.push_async_callback(hub.stop)
    seen = watch(hub)
    worker = hub.add(DeviceConfig("unit", BARE, Options(port=port.name, interval=0.05, timeout=0.2, writes="settings")))
    worker.start()
    await polls(worker.device)
    return Instrument({}, simulator, port), worker, seen


async def test_an_adapter_without_fences_takes_no_late_reply_for_another(bare):
    instrument, worker, seen = bare
    answer_late(instrument, b"B", 0.5)

    await until(lambda: worker.device.statistics.errors)
    await polls(worker.device, 3)

    assert wrong_values(seen, {"a": 11, "b": 22}) == []
    assert worker.device.online


async def test_without_fences_a_write_waits_until_nothing_is_owed(bare):
    instrument, worker, _ = bare
    instrument.port.faults = once(Fault.DROP)
    await until(lambda: worker.device.statistics.errors)
    owed = []
    intercept(
        instrument.simulator,
        b"W",
        lambda data, receive: owed.extend(worker.device.port.ledger.debts()) or receive(data),
    )

    await worker.write({"c": 1}, "test")

    assert (instrument.port.received.count(b"W"), owed) == (1, [])
