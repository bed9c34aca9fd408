import time
from types import SimpleNamespace

import pytest

from bridge.history import Write
from bridge.history.store import Store
from tests.support.history import NOON, history_in, measurement, query, ramp, stored, summaries

DAY = 86400


@pytest.fixture
def clock(monkeypatch):
    """The store's monotonic clock."""
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr("bridge.history.store.time", clock)
    return clock


def run(folder, clock, days, delivered=None, **keys):
    """One run of a bridge, which records a list of entries each day."""
    store = Store(history_in(folder, **keys).settings)
    store.append([], delivered)
    for entries in days:
        clock.now += DAY
        store.append(entries, delivered)
        while store.prune():
            pass
    store.close()


def test_readings_and_writes_older_than_keep_are_pruned(tmp_path, clock):
    def write(day):
        return Write(time=NOON, device="oven", point="limit", old=0, new=day, origin="mqtt", outcome="done")

    run(tmp_path, clock, [[measurement(day, NOON + day * DAY), write(day)] for day in range(6)], keep="2.5d")
    assert stored(tmp_path) == [3, 4, 5]
    assert query(tmp_path, "SELECT new FROM writes") == [("3",), ("4",), ("5",)]


def test_age_adds_up_over_restarts(tmp_path, clock):
    for day in range(6):
        clock.now = 0
        run(tmp_path, clock, [[measurement(day, NOON + day * DAY)]], keep="2.5d")
    assert stored(tmp_path) == [3, 4, 5]


@pytest.mark.parametrize("wrong", [60, NOON + 10_000 * DAY], ids=["1970", "future"])
def test_a_wrong_wall_clock_neither_wipes_rows_nor_keeps_them_for_ever(tmp_path, clock, monkeypatch, wrong):
    run(tmp_path, clock, [[measurement(0, NOON)]], keep="2.5d")
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: wrong)
        run(tmp_path, clock, [[measurement(1, wrong)]], keep="2.5d")
    run(tmp_path, clock, [[measurement(2, NOON + 2 * DAY)]], keep="2.5d")
    assert stored(tmp_path) == [0, 1, 2]
    run(tmp_path, clock, [[measurement(day, NOON + day * DAY)] for day in (3, 4)], keep="2.5d")
    assert stored(tmp_path) == [2, 3, 4]


def test_the_oldest_rows_make_room_under_the_size_cap(tmp_path, clock):
    entries = ramp(10_000)
    run(tmp_path, clock, [entries[start : start + 500] for start in range(0, 10_000, 500)], max_size="100kB")
    kept = stored(tmp_path)
    assert kept == list(range(kept[0], 10_000))
    assert 90_000 < (tmp_path / "history.db").stat().st_size <= 100_000


def test_the_file_shrinks_when_the_cap_is_lowered(tmp_path, clock):
    run(tmp_path, clock, [ramp(10_000)])
    run(tmp_path, clock, [[]], max_size="100kB")
    assert 90_000 < (tmp_path / "history.db").stat().st_size <= 100_000
    assert stored(tmp_path)[-1] == 9999


@pytest.mark.parametrize(("delivered", "warned"), [(None, False), (0, True), (1, False)])
def test_pruning_what_the_broker_has_not_had_is_reported(tmp_path, clock, caplog, delivered, warned):
    run(tmp_path, clock, [[measurement(day, NOON + day * DAY)] for day in range(2)], delivered, keep="1d")
    assert stored(tmp_path) == [1]
    assert ("before the broker has had them" in caplog.text) == warned


def write_at(time, value):
    return Write(time=time, device="oven", point="limit", old=0, new=value, origin="mqtt", outcome="done")


def test_summaries_and_writes_outlast_the_readings_under_the_cap(tmp_path, clock, caplog):
    caplog.set_level("INFO")
    entries = [write_at(NOON, 1), *ramp(12_000)]
    run(tmp_path, clock, [entries[start : start + 1000] for start in range(0, 12_001, 1000)], max_size="100kB")
    assert stored(tmp_path)[0] > 8000
    minutes = [(60 * minute, 60 * minute + 29.5, 60 * minute + 59, "good") for minute in range(200)]
    assert [row[2:] for row in summaries(tmp_path)] == minutes
    assert query(tmp_path, "SELECT new FROM writes") == [("1",)]
    assert caplog.text.count("and summaries to 2026-01-01T12:00:00.000Z; max_size holds less than `keep`") == 1


def test_the_cap_holds_when_summaries_and_writes_alone_exceed_it(tmp_path, clock, caplog):
    days = [
        [write_at(NOON, day), *(measurement(step + 0.5, NOON + day * DAY + 60 * step) for step in range(600))]
        for day in range(8)
    ]
    run(tmp_path, clock, days, max_size="100kB")
    assert 85_000 < (tmp_path / "history.db").stat().st_size <= 100_000
    assert 1000 < len(summaries(tmp_path)) < 2500
    assert summaries(tmp_path)[-1][2] == stored(tmp_path)[-1] == 599.5
    assert query(tmp_path, "SELECT new FROM writes") == [("6",), ("7",)]
    assert "of the readings and summaries" in caplog.text


def test_summaries_older_than_keep_are_pruned_whatever_their_time(tmp_path, clock):
    times = [NOON + 9000 * DAY, NOON, NOON + 60, 180, NOON + 120]
    run(tmp_path, clock, [[measurement(day, time)] for day, time in enumerate(times)], keep="2.5d")
    assert [row[2] for row in summaries(tmp_path)] == [3, 2, 4]
    assert query(tmp_path, "SELECT count(*) FROM places") == [(3,)]
