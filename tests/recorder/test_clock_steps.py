"""The clock that the whole process sees is set while the bridge runs."""

import time

import pytest

from bridge.contract import Quality
from bridge.history import ClockStep, Resumption, Write, WrongClock
from tests.support.history import (
    NOON,
    QUICK_HISTORY,
    leave_history,
    measurement,
    query,
    ramp,
    store_in,
    stored,
    summaries,
    tidy,
)
from tests.support.rig import Rig
from tests.support.waiting import until

HOUR = 3600


@pytest.fixture
def set_clock(monkeypatch):
    """Takes the seconds by which the clock is to be behind, and the panels whose own clocks run on."""
    true_time, behind = time.time, 0

    def set_clock(seconds, *panels):
        nonlocal behind
        for panel in panels:
            panel.simulator.clock_ahead += seconds - behind
        behind = seconds

    monkeypatch.setattr(time, "time", lambda: true_time() - behind)
    return set_clock


async def boot(rig, run, set_clock, off_for, **keys):
    """As with fake-hwclock: the clock goes on from the time of the stop. Returns the panel and the true time."""
    panel, now = await rig.instrument("lb706", points=["temperature"], **keys), time.time()
    await leave_history(rig.folder, [measurement(20, now - off_for, device="climate", point="temperature")])
    set_clock(off_for, panel)
    await run.bridge({"climate": panel}, history=QUICK_HISTORY | {"shortest_gap": 10})
    await until(lambda: len(stored(rig.folder, "temperature")) > 1)
    return panel, now


def times(rig, logged):
    return [taken / 1000 for taken, flag in stored(rig.folder, "temperature", "time, logged") if flag == logged]


async def test_the_rows_since_the_boot_are_moved_and_the_true_outage_is_filled(rig, set_clock, caplog):
    panel, booted = await boot(rig, rig, set_clock, 1.05 * HOUR)
    set_clock(0, panel)
    filled = await until(lambda: times(rig, logged=True))
    before, first = times(rig, logged=False)[:2]
    assert before == pytest.approx(booted - 1.05 * HOUR, abs=0.01)
    assert booted - 0.01 < first < time.time()
    assert len(filled) == 7
    assert "the clock has stepped by +3780.0 s" in caplog.text


async def test_a_stop_just_after_the_step_still_notes_the_gap(rig, set_clock):
    async with Rig(rig.folder) as run:
        panel, booted = await boot(rig, run, set_clock, 2 * HOUR, interval=HOUR)
        set_clock(0, panel)
    ((since, until_),) = query(rig.folder, "SELECT since / 1000.0, until / 1000.0 FROM gaps")
    assert (since, until_) == (pytest.approx(booted - 2 * HOUR, abs=0.01), times(rig, logged=False)[1])
    assert until_ > booted - 0.01


async def test_a_late_step_moves_nothing_and_the_time_that_it_skips_is_filled(rig, set_clock, monkeypatch, caplog):
    monkeypatch.setattr("bridge.recorder.recorder.LONGEST_RUN_MOVED", 0)
    panel, booted = await boot(rig, rig, set_clock, 1.05 * HOUR)
    set_clock(0, panel)
    await until(lambda: times(rig, logged=True))
    assert times(rig, logged=False)[1] < booted - HOUR
    assert "keep their times" in caplog.text


@pytest.fixture
def second_run(tmp_path, monkeypatch):
    """The first has recorded the first half of 12:00, and this one, summarised already, the next two minutes."""
    monkeypatch.setattr("bridge.history.summarising.MOST_UNSAVED", 1)
    with store_in(tmp_path) as store:
        store.append([measurement(-5, NOON), measurement(None, NOON + 30, quality=Quality.OFFLINE)], None)
    with store_in(tmp_path) as store:
        write = Write(time=NOON + 40, device="oven", point="limit", old=0, new=1, origin="web", outcome="done")
        store.append([Resumption(device="oven", time=NOON + 40, tolerated=120), write, *ramp(80, NOON + 40)], None)
        tidy(store)
        yield store


def test_summaries_writes_and_doubts_move_with_the_readings(second_run, tmp_path):
    second_run.append([WrongClock("oven"), ClockStep(HOUR), ClockStep(20)], None)
    tidy(second_run)
    assert [(time, *rest) for time, _, *rest in summaries(tmp_path)] == [
        ("12:00", -5, -5, -5, "offline"),
        ("13:01", 0, 29.5, 59, "good"),
        ("13:02", 60, pytest.approx(75.83, abs=0.01), 79, "good"),
    ]
    assert query(tmp_path, "SELECT time / 1000 FROM writes") == [(NOON + HOUR + 60,)]
    assert [gap[1:] for gap in second_run.state.gaps] == [("oven", NOON + 30, NOON + HOUR + 60, True)]


def test_a_clock_that_goes_wrong_and_comes_back_moves_only_what_it_has_stamped(second_run, tmp_path):
    before = stored(tmp_path, columns="time")
    second_run.append([ClockStep(-NOON), measurement(7, 130), ClockStep(NOON)], None)
    assert stored(tmp_path, columns="time") == [*before, (NOON + 130) * 1000]
