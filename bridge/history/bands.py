"""Trends: a span in buckets of equal length, from single readings if it is short, and else from summaries."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from sqlite3 import Connection
from typing import NamedTuple

from bridge.contract import Quality
from bridge.history import queries, summarising
from bridge.history.entries import BLANK
from bridge.history.places import PLACED_READINGS
from bridge.history.stored import QUALITIES, Stored, checked, to_number
from bridge.history.summaries import Intervals, Period, holds
from bridge.history.times import MINUTE

LONGEST_FROM_READINGS = 2 * 3600.0


class Bucket(NamedTuple):
    """The extremes are those of all values. The mean is that of the good ones, if there are any."""

    end: float
    minimum: float | None = None
    mean: float | None = None
    maximum: float | None = None
    quality: Quality | None = None  # the worst; None if nothing was recorded
    broken: bool = False  # its values stop before its end


def takes_readings(database: Connection, since: float, until: float) -> bool:
    readings, summaries = queries.reach(database)
    pruned = readings is None or (since < readings and summaries is not None and summaries <= readings - 60)
    return until - since <= LONGEST_FROM_READINGS and not pruned


def bands(
    database: Connection,
    device: str,
    points: Sequence[str],
    since: float,
    until: float,
    count: int,
    intervals: Intervals,
) -> dict[str, list[Bucket]]:
    """By point, of those that have been recorded. Only values in a point's latest unit count."""
    if count < 1 or not 0 < until - since < math.inf:
        return {}
    series = queries.all_series(database)
    numeric = holds(series, intervals)
    chosen = {}
    for point in points:
        if keys := [key for key in numeric if series[key][:2] == (device, point)]:
            chosen[point] = keys[0] if len(keys) == 1 else max(keys, key=lambda key: _last_id(database, key))
    edges = [(since + (until - since) * edge / count) * 1000 for edge in range(count + 1)]
    source = _from_readings if takes_readings(database, since, until) else _from_summaries
    found = source(database, {key: numeric[key] for key in chosen.values()}, edges)
    return {point: found[key] for point, key in chosen.items()}


def _last_id(database: Connection, key: int) -> int:
    query = """SELECT coalesce((SELECT max(id) FROM readings WHERE id > summarised AND series = ?1),
                               (SELECT max(id) FROM latest WHERE series = ?1), 0) FROM progress"""
    return int(database.execute(query, (key,)).fetchone()[0])


def _from_readings(database: Connection, holds: Mapping[int, int], edges: Sequence[float]) -> dict[int, list[Bucket]]:
    periods = {key: [Period() for _ in edges[1:]] for key in holds}
    unbroken = set()
    for row, end in _stretches(database, holds, edges[0], edges[-1]):
        value, first = to_number(row.value), bisect_right(edges, row.time) - 1
        for index in range(max(first, 0), min(bisect_left(edges, end), len(edges) - 1)):
            weight = min(end, edges[index + 1]) - max(row.time, edges[index])
            periods[row.series][index][row.quality].add(value, value, value, weight)
            if value is not None and end >= edges[index + 1]:
                unbroken.add((row.series, index))
    return {
        key: [_bucket(edges[index + 1], each, (key, index) not in unbroken) for index, each in enumerate(own)]
        for key, own in periods.items()
    }


def _stretches(
    database: Connection, holds: Mapping[int, int], since: float, until: float
) -> Iterator[tuple[Stored, int]]:
    """Each reading that may bear on a span, and until when it held."""

    def stretch(row: Stored, following: float) -> tuple[Stored, int]:
        longest = 1 if row.quality in BLANK else holds[row.series]
        return row, int(max(row.time + 1, min(row.time + longest, following)))

    series = queries.all_series(database)
    query = f"""SELECT readings.* FROM {PLACED_READINGS} WHERE minute BETWEEN ? AND ?
                AND +series IN ({", ".join(map(str, holds))}) ORDER BY minute, time, id"""
    latest: dict[int, Stored] = {}
    for found in database.execute(query, ((since - max(holds.values(), default=0)) // MINUTE, until // MINUTE)):
        row = checked(series, found)
        if before := latest.get(row.series):
            yield stretch(before, row.time)
        latest[row.series] = row
    for row in latest.values():
        yield stretch(row, math.inf)


def _from_summaries(database: Connection, holds: Mapping[int, int], edges: Sequence[float]) -> dict[int, list[Bucket]]:
    # A minute goes to the bucket in which it ends. Buckets shorter than a minute show the one in which they begin.
    starts = [*(int(edge // MINUTE) for edge in edges[:-1]), math.ceil(edges[-1] / MINUTE)]
    ranges = [(first, max(after, first + 1)) for first, after in pairwise(starts)]
    # Adding 0 makes a number of a large integer, which is stored as text.
    query = """SELECT quality, min(minimum + 0), total(mean * weight) / total(weight), max(maximum + 0), total(weight)
               FROM summaries WHERE series = ? AND minute >= ? AND minute < ? GROUP BY quality"""
    periods = {key: {minutes: Period() for minutes in ranges} for key in holds}
    for key, own in periods.items():
        for minutes, period in own.items():
            for quality, *numbers in database.execute(query, (key, *minutes)):
                if quality in QUALITIES:
                    period[quality].add(*numbers)
    for part in summarising.unsaved(database, holds):
        if starts[0] <= part.minute < starts[-1]:
            minutes = ranges[bisect_right(starts, part.minute) - 1]
            periods[part.series][minutes][part.quality].add(*part.numbers)
    return {
        key: [_bucket(end, own[minutes]) for end, minutes in zip(edges[1:], ranges, strict=True)]
        for key, own in periods.items()
    }


def _bucket(end: float, period: Period, broken: bool = False) -> Bucket:
    if not period:
        return Bucket(end / 1000)
    minimum, mean, maximum = period.whole.numbers()
    good_mean = period.good.numbers()[1]
    return Bucket(end / 1000, minimum, mean if good_mean is None else good_mean, maximum, period.worst, broken)
