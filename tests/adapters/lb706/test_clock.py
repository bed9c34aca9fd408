import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from adapters.lb706 import clock, times
from bridge.contract import Refused
from bridge.settings import ConfigError, settings_from
from tests.support.waiting import polls, until

WARSAW = ZoneInfo("Europe/Warsaw")


@pytest.fixture
def host(monkeypatch):
    """Whether the host's clock is synchronised, for the test to change."""
    state = {"synchronised": True}
    monkeypatch.setattr(times, "host_is_synchronised", lambda: state["synchronised"])
    monkeypatch.setattr(clock, "CHECK_EVERY", 0)
    monkeypatch.setattr(clock, "TOLERANCE", 60)  # a busy test machine is not a wrong clock
    return state


@pytest.fixture
def host_in_warsaw():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def seconds(wall):
    return int((datetime.fromisoformat(f"{wall}Z") - datetime(2000, 1, 1, tzinfo=UTC)).total_seconds())


@pytest.mark.usefixtures("host_in_warsaw")
@pytest.mark.parametrize("zone", [WARSAW, None], ids=["named", "the host's"])
@pytest.mark.parametrize(
    ("wall", "meant"),
    [
        ("2026-01-15T12:00", "2026-01-15T12:00:00+01:00"),
        ("2026-07-15T12:00", "2026-07-15T12:00:00+02:00"),
        ("2026-10-25T02:30", "2026-10-25T02:30:00+02:00"),
        ("2026-10-25T02:30", "2026-10-25T02:30:00+01:00"),
        ("2026-03-29T02:30", "2026-03-29T03:30:00+02:00"),  # a skipped hour: the panel is still on winter time
    ],
)
def test_wall_time_becomes_the_moment_nearest_to_now(zone, wall, meant):
    now = datetime.fromisoformat(meant).timestamp()

    assert times.moment(times.unix_time(seconds(wall), zone, near=now + 5), zone).isoformat() == meant
    assert times.panel_time(now, zone) == seconds(meant[:19])


@pytest.mark.parametrize(("state", "synchronised"), [(0, True), (1, True), (5, False), (-1, False)])
def test_the_kernel_says_whether_the_host_is_synchronised(monkeypatch, state, synchronised):
    def adjtimex(structure):
        assert not any(structure.raw)  # anything else would adjust the host's clock
        return state

    monkeypatch.setattr(times.ctypes, "CDLL", lambda name: type("Libc", (), {"adjtimex": adjtimex}))
    assert times.host_is_synchronised() is synchronised


def test_the_real_kernel_can_be_asked():
    assert times.host_is_synchronised() in (True, False)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"sync_clock": "true"}, "sync_clock.*add `writes: settings`"),
        ({"timezone": "Europe/Warszawa"}, "timezone.*such as Europe/Warsaw"),
        ({"timezone": "../etc"}, "timezone.*such as Europe/Warsaw"),
        ({"timezone": "Europe"}, "timezone.*such as Europe/Warsaw"),
    ],
)
def test_wrong_clock_options_name_the_cure(tmp_path, keys, cure):
    with pytest.raises(ConfigError, match=cure):
        settings_from({"devices": {"unit": {"model": "lb706", "port": "unused", **keys}}}, tmp_path)


async def test_the_clock_is_read_in_the_configured_zone(panel):
    bench = await panel(replies={"0300": "00:30E87580"}, timezone="Asia/Tokyo", points=["clock", "clock_offset"])

    shown, read_at = bench.device.readings["clock"].value, bench.device.readings["clock"].time
    assert shown.isoformat() == "2026-01-01T00:00:00+09:00"
    assert bench.shown("clock_offset")[0] == pytest.approx(shown.timestamp() - read_at, abs=60)


@pytest.mark.parametrize("synchronised", [True, False])
async def test_the_action_sets_the_clock_and_warns_of_an_unsynchronised_host(panel, host, synchronised):
    host["synchronised"] = synchronised
    bench = await panel(timezone="Asia/Tokyo", points=["clock_offset"])
    bench.simulator.clock_ahead = 0

    written = await bench.write(set_clock="PRESS")

    assert bench.simulator.clock == pytest.approx(time.time() - 946684800 + 9 * 3600, abs=60)
    assert abs(bench.shown("clock_offset")[0]) < 60
    assert (written.note is None) == synchronised


async def test_a_clock_that_does_not_take_the_time_fails_the_action(panel):
    bench = await panel(replies={"0300": "00:00000001"}, points=["clock"])

    with pytest.raises(Refused, match="reads back differently"):
        await bench.write(set_clock="PRESS")


async def test_the_clock_is_set_automatically_only_when_wrong_and_only_from_a_synchronised_host(panel, host):
    bench = await panel(sync_clock=True, points=["clock_offset"])
    await polls(bench.device, 3)

    host["synchronised"] = False
    bench.simulator.clock_ahead += 3600
    await until(lambda: bench.shown("clock_offset")[0] > 3000)
    await polls(bench.device, 3)
    assert bench.requests("0310") == []

    host["synchronised"] = True
    await until(lambda: abs(bench.shown("clock_offset")[0]) < 60)
    assert len(bench.requests("0310")) == 1


@pytest.mark.parametrize(("status", "settings"), [("81", 1), ("41", 0)], ids=["unset", "broken"])
@pytest.mark.usefixtures("host")
async def test_a_clock_that_stays_wrong_is_not_set_over_and_over(panel, status, settings):
    bench = await panel(replies={"0300": status}, sync_clock=True, points=["clock"])
    await polls(bench.device, 5)

    assert len(bench.requests("0310")) == settings
    assert bench.device.outages == 0


@pytest.mark.usefixtures("host")
async def test_the_clock_is_left_alone_by_default(panel):
    bench = await panel(replies={"0300": "81"}, points=["clock"])
    await polls(bench.device, 3)

    assert bench.requests("0310") == []
