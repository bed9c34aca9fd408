"""The work between batches, in short steps: summarising, converting and pruning."""

import logging
import math
from collections.abc import Callable
from sqlite3 import Connection

from bridge.history import queries, summarising
from bridge.history.clock import Run
from bridge.history.disk import Disk
from bridge.history.errors import Full
from bridge.history.pruning import Pruner, Size
from bridge.history.summaries import Intervals
from bridge.payloads import iso_time
from bridge.settings.history import HistorySettings

LONGEST_WAIT_FOR_ROOM = 1800.0  # after that, a conversion drops the oldest readings, as recording does

log = logging.getLogger("history")


class Upkeep:
    """For one open file. `running` gives its running time in milliseconds."""

    def __init__(
        self,
        database: Connection,
        settings: HistorySettings,
        disk: Disk,
        run: Run,
        intervals: Intervals,
        running: Callable[[], int],
    ) -> None:
        self.pruner = Pruner(database, settings.keep, self._summarise)
        self._database = database
        self._settings = settings
        self._disk = disk
        self._run = run
        self._intervals = intervals
        self._running = running
        self._summarised_at = running()
        self._reported: tuple[bool, int] | None = None
        self._first_converted = (queries.first_reading(database) or 1) - 1
        if self.converted is not None:
            log.info("converting %s to format 2, while recording goes on", settings.path)

    @property
    def converted(self) -> float | None:
        """The share that is done, while a file of format 1 is being converted."""
        summarised, converting, _ = queries.progress(self._database)
        if summarised >= converting:
            return None
        return max(0, summarised - self._first_converted) / max(1, converting - self._first_converted)

    def summarise(self) -> bool:
        """Take a step. False if none is due: then readers find every reading, and have little to summarise."""
        unsaved = self._last_id() - queries.progress(self._database).summarised
        due = self._running() - self._summarised_at >= summarising.SAVE_EVERY * 1000
        if self.converted is None and unsaved < (1 if due else summarising.MOST_UNSAVED):
            return False
        if self._waits_for_room() and Size.of(self._database).used > self._disk.largest_size():
            raise Full(f"converting {self._settings.path} waits for room: free some, or lower max_size")
        self._summarise()
        return True

    def prune(self, last_id: int) -> bool:
        """Take a step. False if there was nothing to do."""
        fitting = math.inf if self._waits_for_room() else self._disk.largest_size()
        if self.pruner.step(self._running(), last_id, int(min(self._settings.max_size, fitting))):
            return True
        self._report(short_of_room=fitting < self._settings.max_size)
        return False

    def _summarise(self) -> None:
        summarising.save(self._database, self._intervals, self._last_id(), self._run.after)
        if self.converted is None or Size.of(self._database).used <= self._disk.largest_size():
            self._summarised_at = self._running()

    def _waits_for_room(self) -> bool:
        return self.converted is not None and self._running() - self._summarised_at < LONGEST_WAIT_FOR_ROOM * 1000

    def _last_id(self) -> int:
        return int(self._database.execute("SELECT last_id FROM state").fetchone()[0])

    def _report(self, *, short_of_room: bool) -> None:
        """At the start, after a conversion, and when the cap first takes readings or summaries."""
        news = (self.converted is None, len(self.pruner.cut))
        if news == self._reported or not news[0]:
            return
        reach = queries.reach(self._database)
        if reach.summaries is None:
            return
        self._reported = news
        cause = ""
        if self.pruner.cut:
            limit = "the room on the disk" if short_of_room else "max_size"
            cause = f"; {limit} holds less than `keep` of the {' and '.join(sorted(self.pruner.cut))}"
        level = logging.WARNING if "summaries" in self.pruner.cut or (cause and short_of_room) else logging.INFO
        times = ("nothing" if each is None else iso_time(each) for each in reach)
        log.log(level, "single readings reach back to %s, and summaries to %s%s", *times, cause)
