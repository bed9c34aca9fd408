import random
import time
from collections import defaultdict

import pytest

from bridge.contract import Quality
from tests.support.history import NOON, measurement, query, ramp, record, store_in, summaries, tidy

GOOD, UNCERTAIN, FAULT, OFFLINE = Quality.GOOD, Quality.UNCERTAIN, Quality.FAULT, Quality.OFFLINE


def at(*readings):
    """Each is the seconds after noon, a value, and a quality if it is not good."""
    return [measurement(value, NOON + second, quality=(*rest, GOOD)[0]) for second, value, *rest in readings]


@pytest.fixture(params=[1, 10**6], ids=["saved", "unsaved"])
def summarised(request, tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.history.summarising.MOST_UNSAVED", request.param)

    def summarised(entries, logged=(), **intervals):
        with store_in(tmp_path) as store:
            store.intervals |= intervals
            store.append(entries, None)
            store.fill([], logged, None)
            tidy(store)
        return [(time, *rest) for time, _, *rest in summaries(tmp_path, intervals)]

    return summarised


def test_the_mean_is_weighted_by_time_and_a_value_holds_into_the_next_minute(summarised):
    assert summarised(at((0, 10), (45, 20), (90, 0))) == [("12:00", 10, 12.5, 20, "good"), ("12:01", 0, 10, 20, "good")]


def test_only_good_values_count_and_the_quality_is_the_worst(summarised):
    assert summarised(at((0, 10), (10, 999, UNCERTAIN), (50, 20), (60, None, FAULT), (110, 5, UNCERTAIN))) == [
        ("12:00", 10, 15, 20, "uncertain"),
        ("12:01", None, None, None, "fault"),
    ]


def test_an_outage_shows_in_the_minutes_in_which_it_begins_and_ends(summarised):
    assert summarised(at((0, 10), (30, None, OFFLINE), (330, 20), (360, 20))) == [
        ("12:00", 10, 10, 10, "offline"),
        ("12:05", 20, 20, 20, "offline"),
        ("12:06", 20, 20, 20, "good"),
    ]


def test_a_value_does_not_hold_through_a_power_cut(summarised):
    assert [row[0] for row in summarised(at((0, 10), (300, 20)))] == ["12:00", "12:05"]


def test_a_value_holds_until_the_next_poll_however_long_the_interval(summarised):
    assert [row[2] for row in summarised(at((0, 10), (300, 20)), oven=300)] == [10, 10, 10, 10, 10, 20]


def test_the_unfinished_minute_counts_up_to_now(summarised, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: NOON + 80)
    assert summarised(at((50, 10), (65, 30))) == [("12:00", 10, 10, 10, "good"), ("12:01", 10, 25, 30, "good")]


def test_what_a_log_adds_is_summarised_and_ends_no_live_value(summarised):
    assert summarised(at((3630, 1)), logged=at((600, 7), (1200, 8)))[:2] == [
        ("12:10", 7, 7, 7, "good"),
        ("12:20", 8, 8, 8, "good"),
    ]
    assert summarised(at((3690, 3)))[2:] == [("13:00", 1, 1, 1, "good"), ("13:01", 1, 2, 3, "good")]


def test_a_minute_that_comes_again_is_one_row(summarised):
    assert summarised(at((30, 10), (60, 0), (30, 20)))[0] == ("12:00", 10, 15, 20, "good")


@pytest.mark.parametrize(("low", "high"), [(2**64 - 2, 2**64 - 1), (-(2**63), 2**53 + 1), (-1.7e308, 1.7e308)])
async def test_the_largest_numbers_stay_exact(summarised, history, low, high):
    ((_, minimum, mean, maximum, _),) = summarised(at((0, low), (30, high)))
    assert minimum == low <= mean <= high == maximum
    assert [row.reading.value for row in await history.page("oven", 0, 0, 9)] == [low, high]


def test_flags_and_texts_have_no_summary(summarised):
    assert summarised([measurement(True, NOON, kind="flag"), measurement("7", NOON, kind="text")]) == []


def test_summaries_saved_in_steps_equal_those_worked_out_second_by_second(tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.history.summarising.MOST_UNSAVED", 37)
    chance, seconds, entries, values = random.Random(0), defaultdict(list), [], {}
    for second in range(1800):
        for point in "ab":
            if second % 60 == 59 or point not in values or chance.random() < 0.2:
                values[point] = chance.uniform(-9, 9)
                entries.append(measurement(values[point], NOON + second, point=point))
            seconds[second // 60, point].append(values[point])
    for start in range(0, len(entries), 200):
        with store_in(tmp_path) as store:
            store.append(entries[start : start + 200], None)
            tidy(store)
    expected = [(min(each), pytest.approx(sum(each) / 60), max(each)) for each in seconds.values()]
    assert [row[2:5] for row in summaries(tmp_path)] == expected
    assert query(tmp_path, "SELECT count(*) FROM summaries")[0][0] > 50


async def test_the_status_says_how_far_back_each_reaches(history):
    await record(history, *ramp(3, NOON + 10))
    assert (history.status()["readings_since"], history.status()["summaries_since"]) == (NOON + 10, NOON)


@pytest.mark.parametrize("span", [900, 6 * 3600, 90 * 86400])
@pytest.mark.parametrize("quality", [GOOD, UNCERTAIN])
async def test_a_band_shows_the_shortest_peak_over_any_span(summarised, history, span, quality):
    summarised(at((-120, 5), (-100.5, 99, quality), (-100.4, -99), (-100.3, 5), (-50, 5), (0, 5)))
    buckets = (await history.bands("oven", ["heat"], NOON - span, NOON, 450))["heat"]
    drawn = [bucket for bucket in buckets if bucket.mean is not None]
    assert (min(each.minimum for each in drawn), max(each.maximum for each in drawn)) == (-99, 99)
    assert all(-99 < each.mean < 99 for each in drawn)
    assert {each.quality for each in drawn} - {GOOD} == {quality} - {GOOD}


@pytest.mark.parametrize("span", [900, 6 * 3600])
async def test_a_long_interval_leaves_no_gaps_in_a_band(summarised, history, span):
    summarised([measurement(20, NOON - 300 * ago) for ago in range(75, -2, -1)], oven=300)
    history.note_interval("oven", 300)
    buckets = (await history.bands("oven", ["heat"], NOON + 200 - span, NOON + 200, 450))["heat"]
    assert [bucket.mean for bucket in buckets] == [20] * 450


async def test_a_short_span_whose_readings_are_gone_is_drawn_from_summaries(history, tmp_path):
    with store_in(tmp_path, max_size="100kB") as store:
        store.append(ramp(8000), None)
        tidy(store)
    buckets = (await history.bands("oven", ["heat"], NOON + 60, NOON + 180, 4))["heat"]
    assert [bucket[1:4] for bucket in buckets] == [(60, 89.5, 119)] * 2 + [(120, 149.5, 179)] * 2


async def test_pages_pass_over_long_times_without_the_device(history, monkeypatch):
    monkeypatch.setattr("bridge.history.queries.PLACES_PER_PAGE", 2)
    others = [measurement(0, NOON + 60 * minute, device="kiln") for minute in range(20)]
    await record(history, *others, *at((0, 1), (180, 2), (1100, 3), (1101, 4)))
    assert [row.reading.value for row in await history.page("oven", 0, 0, 3)] == [1, 2, 3]
