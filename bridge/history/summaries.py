"""The arithmetic of summaries. A value counts from its reading until the next. Times are in milliseconds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from bridge.contract import Number, Quality
from bridge.history.entries import BLANK, REFRESH, Series
from bridge.history.stored import Stored, to_number
from bridge.history.times import MINUTE

_BEST_FIRST = (Quality.GOOD, Quality.ASSUMED, Quality.UNCERTAIN, Quality.ABSENT, Quality.FAULT, Quality.OFFLINE)

Intervals: TypeAlias = Mapping[str, float]
"""The seconds between polls, by device."""


def holds(all_series: Mapping[int, Series], intervals: Intervals) -> dict[int, int]:
    """For each numeric series, how long its next reading can take. After that, the bridge was not running."""
    numeric = {key: series for key, series in all_series.items() if series.kind == Number.kind}
    return {key: int((2 * REFRESH + intervals.get(series.device, 0)) * 1000) for key, series in numeric.items()}


@dataclass(slots=True)
class Summary:
    """Of values of one quality. Without any, the numbers are None."""

    minimum: float | None = None
    mean: float | None = None
    maximum: float | None = None
    weight: float = 0  # the time for which they held
    id: int = 0  # of the last reading in it

    def add(self, minimum: float | None, mean: float | None, maximum: float | None, weight: float) -> None:
        if minimum is None or mean is None or maximum is None:
            return
        self.weight += weight
        if self.minimum is None or self.mean is None or self.maximum is None:
            self.minimum, self.mean, self.maximum = minimum, mean, maximum
            return
        if minimum < self.minimum:
            self.minimum = minimum
        if maximum > self.maximum:
            self.maximum = maximum
        share = weight / self.weight
        self.mean = self.mean * (1 - share) + mean * share  # a sum could overflow

    def numbers(self) -> tuple[float | None, float | None, float | None]:
        """Minimum, mean and maximum, without the noise that rounding has left in the mean."""
        if self.minimum is None or self.mean is None or self.maximum is None:
            return None, None, None
        if self.minimum == self.maximum:
            return self.minimum, self.minimum, self.maximum
        digits = 15 if abs(self.mean) >= 1e9 else 12
        return self.minimum, min(max(float(f"{self.mean:.{digits}g}"), self.minimum), self.maximum), self.maximum


class Period(defaultdict[int, Summary]):
    """The summaries of one series in some time, by quality."""

    def __init__(self) -> None:
        super().__init__(Summary)

    @property
    def worst(self) -> Quality:
        return max(map(Quality, self), key=_BEST_FIRST.index)

    @property
    def good(self) -> Summary:
        return self.get(Quality.GOOD) or Summary()

    @property
    def whole(self) -> Summary:
        whole = Summary()
        for each in self.values():
            whole.add(each.minimum, each.mean, each.maximum, each.weight)
        return whole


class Minutes:
    """Takes readings in the order of recording. Each is added to `parts` once the next of its series has come."""

    def __init__(self, holds: Mapping[int, int], latest: Iterable[Stored], divide: int = 0) -> None:
        self.parts = defaultdict[tuple[int, int, int, bool], Summary](Summary)
        self.latest = {(row.series, row.logged): row for row in latest if row.series in holds}
        self._holds = holds
        self._divide = divide

    def part(self, series: int, minute: int, quality: int, row_id: int) -> Summary:
        """Readings up to the id `divide` and those after it never share a part."""
        part = self.parts[series, minute, quality, row_id > self._divide]
        if row_id > part.id:
            part.id = row_id
        return part

    def add(self, row: Stored) -> None:
        if row.series not in self._holds:
            return
        chain = (row.series, row.logged)  # what a log adds does not end a live value
        if before := self.latest.get(chain):
            self._count(before, row.time)
            if before.quality in BLANK and before.time < row.time and row.time % MINUTE:
                self.part(row.series, row.time // MINUTE, before.quality, row.id)
        self.latest[chain] = row

    def finish(self, now: int) -> None:
        """Add the readings that no other has followed yet."""
        for row in self.latest.values():
            self._count(row, now)
        self.latest.clear()

    def _count(self, row: Stored, end: int) -> None:
        row_id, series, start, column, quality, _ = row
        value, minute = to_number(column), start // MINUTE
        if not 0 <= end - start <= self._holds[series] or quality in BLANK:
            end = (minute + 1) * MINUTE
        while end > (boundary := (minute + 1) * MINUTE):
            self.part(series, minute, quality, row_id).add(value, value, value, boundary - start)
            start, minute = boundary, minute + 1
        self.part(series, minute, quality, row_id).add(value, value, value, end - start or 1)
