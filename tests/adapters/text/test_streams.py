"""Streamed profiles on a line."""

import itertools
import time

import pytest

from adapters.text import driver, stream
from bridge.contract import Refused
from tests.adapters.text.test_frames import BLOCK, block
from tests.support.observing import watch
from tests.support.text import profile_file, scripted
from tests.support.waiting import polls, until

TWO = "points: {a: {find: '^a=(.*)'}, b: {find: '^b=(.*)'}}\n"
BOTH = b"a=1\nb=2\n"


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(driver, "ROUND_OF_FRAMES", 0.3)
    monkeypatch.setattr(driver, "STREAM_FOLLOWS_WITHIN", 0.5)


async def test_a_frame_is_published_as_it_comes_and_a_changed_unit_at_once(rig):
    bench = await scripted(rig, "kern_ew", stream=b"+0481.05 G S\r\n", interval="1h")
    assert bench.shown("weight") == (481.05, "good")

    bench.simulator.stream = b"+02405.3CT S\r\n"
    await until(lambda: bench.shown("weight") == (None, "absent"))
    assert bench.port.received == b""


async def test_a_fast_stream_is_published_once_in_each_interval(rig):
    bench = await scripted(rig, "points: {x: {unit: V}}", stream=b"0\n", interval=0.4)
    seen, counter, started = watch(bench.hub), itertools.count(1), time.monotonic()
    bench.simulator.tick = lambda: [b"%d\n" % next(counter)]

    await until(lambda: len(seen.readings) >= 4)

    assert len(seen.readings) <= 1.1 + (time.monotonic() - started) / 0.4


async def test_a_slow_stream_stays_online_until_its_silence_is_over(rig):
    bench = await scripted(rig, TWO + "silence: 1.5s", stream=BOTH, timeout=0.05)
    bench.simulator.stream = b""
    await polls(bench.device, 5)
    assert (bench.shown("a"), bench.device.outages) == ((1, "good"), 0)

    bench.simulator.stream = b"a=3\n"
    await until(lambda: bench.shown("b") == (None, "offline"))
    assert (bench.shown("a"), bench.device.outages) == ((3, "good"), 0)


async def test_silence_is_noticed_whatever_the_interval_and_noise_does_not_end_it(rig):
    bench = await scripted(rig, TWO + "silence: 0.5s", stream=BOTH, interval="1h")
    bench.simulator.stream = b"\xf3\x19\x88\n"
    await until(lambda: not bench.device.online)
    assert "no point's `find` fits" in str(bench.device.error)


async def test_the_first_poll_has_the_points_of_every_frame(rig):
    bench = await scripted(rig, "vedirect_bmv", stream=BLOCK + block(b"H17\t512"), interval="1h")
    assert [bench.shown(key)[0] for key in ("voltage", "discharged_energy", "temperature")] == [26.201, 5.12, None]


async def test_the_partial_frame_after_a_reopening_is_dropped(rig):
    bench = await scripted(rig, "points: {x: {unit: V}}", stream=b"123.4\n")
    seen, opened_at = watch(bench.hub), bench.device.port.opened_at
    bench.simulator.stream = b""
    bench.port.unplug()
    await until(lambda: not bench.device.online)
    await bench.port.plug_in()
    await until(lambda: bench.device.port.opened_at > opened_at)

    bench.port.inject(b"3.4\n")
    await until(lambda: bench.device.port.heard_at > bench.device.port.opened_at)
    assert not bench.device.online
    bench.simulator.stream = b"123.4\n"
    await until(lambda: bench.device.online)

    assert {value for _, _, value, _ in seen.readings} == {None, 123.4}


async def test_a_first_frame_after_a_long_quiet_is_whole(rig, monkeypatch):
    monkeypatch.setattr(stream, "QUIET_AT_FIRST", 0.1)
    port = await rig.port()
    keys = {"model": profile_file(rig.folder, "points: {x: {unit: V}}"), "port": port.name}
    device = (await rig.bridge({"unit": keys})).hub.devices["unit"]
    await until(lambda: device.port.opened_at and time.monotonic() > device.port.opened_at + 0.5)
    port.inject(b"123.4\n")
    await until(lambda: device.readings["x"].value == 123.4)


async def test_confirm_waits_for_a_second_frame(rig):
    bench = await scripted(rig, TWO, stream=BOTH, confirm=True, interval=0)
    await until(lambda: bench.shown("a") == (1, "good"))
    bench.simulator.stream = b""
    for quality in ("uncertain", "good"):
        bench.port.inject(b"a=7\n")
        await until(lambda quality=quality: bench.shown("a") == (7, quality))
        await polls(bench.device, 2)
        assert bench.shown("a") == (7, quality)


async def test_a_write_is_read_back_from_the_stream(rig):
    def take(request):
        bench.simulator.stream = b"a=%d\n" % min(5, int(request.split()[1]))

    profile = "points: {a: {find: '^a=(.*)', set: 'A {value:d}', write: settings, minimum: 0, maximum: 9}}"
    bench = await scripted(rig, profile, {"A": take}, b"a=1\n", timeout=0.05)

    assert (await bench.write(a=4)).note is None
    assert bench.shown("a") == (4, "good")
    with pytest.raises(Refused, match="reads back as 5"):
        await bench.write(a=8)


async def test_requests_go_on_beside_a_stream_and_its_frames_are_no_replies(rig):
    profile = "points: {a: {find: '^a=(.*)'}, x: {ask: X}, go: {type: action, set: G, accepted: ^OK$}}"
    replies = {"X": b"a=12.5\n$other\n7\n", "G": b"a=12.5\nOK\n"}
    bench = await scripted(rig, profile, replies, b"a=12.5\n", interval="1h")
    assert (bench.shown("a"), bench.shown("x")) == ((12.5, "good"), (7, "good"))
    assert (await bench.write(go="PRESS")).note is None

    bench.simulator.stream, replies["X"] = b"", b"2.5\n8\n"
    heard_at = bench.device.port.heard_at
    bench.port.inject(b"a=1")
    await until(lambda: bench.device.port.heard_at > heard_at)
    await bench.worker.connect()

    assert (bench.shown("x"), bench.device.statistics.errors) == ((8, "good"), {})
