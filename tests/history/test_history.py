import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Invalid, Quality
from bridge.history import parse_since
from bridge.history.times import milliseconds
from bridge.payloads import iso_time
from bridge.settings.history import HistorySettings
from tests.support.history import NOON, history_in, measurement, ramp, record, stored
from tests.support.waiting import until


async def test_values_come_back_with_their_types(history):
    values = {"number": [21.5, 3.0, 7, 1e-12], "flag": [True, False], "text": ["007", "żółć'; --"]}
    await record(history, *(measurement(each, NOON, point=kind, kind=kind) for kind in values for each in values[kind]))
    found = [repr(row.reading.value) for row in await history.page("oven", 0, 0, 100)]
    assert found == [repr(value) for kind in values for value in values[kind]]


@given(st.floats(min_value=0, max_value=4e9))
def test_a_stored_time_reads_as_the_live_one_did(time):
    assert iso_time(milliseconds(time) / 1000) == iso_time(time)


async def test_pages_neither_skip_nor_repeat_rows_of_one_time(history):
    await record(history, *(measurement(value, NOON + 0.001, point=f"p{value % 2}") for value in range(5)))
    first = await history.page("oven", NOON, 0, 3)
    second = await history.page("oven", first[-1].reading.time, first[-1].id, 3)
    assert [row.reading.value for row in first + second] == [0, 1, 2, 3, 4]


async def test_a_reading_that_a_log_gives_twice_is_added_once(history, tmp_path):
    assert await history.fill([], [*ramp(2), *ramp(3)]) == 3
    assert await history.fill([], ramp(4)) == 1
    assert stored(tmp_path) == [0, 1, 2, 3]


async def test_a_full_queue_drops_the_newest_and_counts_them(history, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("bridge.history.history.MOST_QUEUED", 5)
    monkeypatch.setattr("bridge.history.history.LARGEST_BATCH", 2)
    await record(history, *ramp(8))
    assert stored(tmp_path) == [0, 1, 2, 3, 4]
    assert history.status()["dropped"] == 3
    assert caplog.text.count("newer ones are dropped") == 1


async def test_rows_wait_for_the_end_of_the_batch_unless_it_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.history.history.LARGEST_BATCH", 3)
    history = history_in(tmp_path, batch="10min")
    await history.commit()
    committing = asyncio.create_task(history.keep_committing())
    *first, last = ramp(3)
    for entry in first:
        history.add(entry)
    assert await history.page("oven", 0, 0, 10) == []
    history.add(last)
    await until(lambda: stored(tmp_path) == [0, 1, 2])
    committing.cancel()
    await history.close()


async def test_a_commit_whose_caller_is_cancelled_writes_each_row_once(history, tmp_path):
    for entry in ramp(1000):
        history.add(entry)
    caller = asyncio.create_task(history.commit())
    for _ in range(3):
        await asyncio.sleep(0)
    caller.cancel()
    await record(history)
    assert stored(tmp_path) == list(range(1000))


async def test_a_trend_holds_a_steady_value_and_shows_gaps(history):
    await record(
        history,
        measurement(20, NOON + 70),
        measurement(None, NOON + 190, quality=Quality.OFFLINE),
        measurement(21.5, NOON + 250),  # and then the power fails
        measurement(99, NOON + 100, device="other"),
    )
    trend = await history.trend("oven", "heat", NOON, NOON + 420, 7)
    assert [time - NOON for time, _ in trend] == [60, 120, 180, 240, 300, 360, 420]
    assert [value for _, value in trend] == [None, 20, 20, None, 21.5, 21.5, None]


async def test_a_trend_does_not_mix_units(history):
    await record(history, measurement(500, NOON + 1, unit="lx"), measurement(2, NOON + 15, unit="W/m²"))
    assert await history.trend("oven", "heat", NOON, NOON + 20, 2) == [(NOON + 10, None), (NOON + 20, 2)]


@pytest.mark.parametrize(("point", "length", "buckets"), [("unknown", 60, 5), ("heat", 0, 5), ("heat", 60, 0)])
async def test_a_trend_of_nothing_is_empty(history, point, length, buckets):
    await record(history, *ramp(3))
    assert await history.trend("oven", point, NOON, NOON + length, buckets) == []


@pytest.mark.parametrize("text", ["2026-01-01T12:00:00Z", " 2026-01-01 13:00+01:00 ", "2026-01-01t12:00:00.000z"])
def test_since_takes_an_iso_time(text):
    assert parse_since(text) == NOON


@pytest.mark.parametrize(("text", "since"), [("24h", NOON - 86400), ("1,5 min", NOON - 90), ("99999w", 0)])
def test_since_takes_a_duration(monkeypatch, text, since):
    monkeypatch.setattr("time.time", lambda: NOON)
    assert parse_since(text) == since


@pytest.mark.parametrize("text", ["", "yesterday", "2026", "1767268800", "-1h", "2026-13-01", "1.2.3h", "\ud800"])
def test_since_refuses_anything_else(text):
    with pytest.raises(Invalid, match="expected an ISO 8601 time"):
        parse_since(text)


@pytest.mark.parametrize(("text", "size"), [("500MB", 5e8), ("1,5 gb", 1.5e9), ("2MiB", 2**21), ("200000", 2e5)])
def test_max_size_is_written_as_people_write_it(text, size):
    assert HistorySettings(max_size=text).max_size == size


@pytest.mark.parametrize("text", ["500", "big", "-1GB", "5 parsecs"])
def test_a_max_size_that_is_none_is_refused(text):
    with pytest.raises(ValueError, match="at least 100kB"):
        HistorySettings(max_size=text)
