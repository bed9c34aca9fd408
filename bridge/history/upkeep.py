"""The work between batches, in short steps: summarising, converting and pruning."""

import logging
from collections.abc import Callable
from sqlite3 import Connection

from bridge.history import queries, summarising
from bridge.history.clock import Run
from bridge.history.disk import Disk
from bridge.history.errors import Unusable
from bridge.history.pruning import Pruner, Size
from bridge.history.summaries import Intervals
from bridge.payloads import iso_time
from bridge.settings.history import HistorySettings

log = logging.getLogger("history")


class Upkeep:
    """For one open file. `running` gives its running time in milliseconds.

    A conversion that is `patient` waits for room on the disk. Else it drops the oldest readings, as recording does.
    """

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
        progress, first = queries.progress(self._database), self._first_converted
        if not progress.is_converting:
            return None
        return max(0, progress.summarised - first) / max(1, progress.converting - first)

    def summarise(self, *, patient: bool) -> bool:
        """Take a step. False if none is due: then readers find every reading, and have little to summarise."""
        progress = queries.progress(self._database)
        due = self._running() - self._summarised_at >= summarising.SAVE_EVERY * 1000
        if not progress.is_converting:
            if queries.last_id(self._database) - progress.summarised < (1 if due else summarising.MOST_UNSAVED):
                return False
        elif patient and Size.of(self._database).used > self._disk.largest_size():
            raise Unusable(f"converting {self._settings.path} waits for room: free some, or lower max_size")
        self._summarise()
        return True

    def prune(self, *, patient: bool) -> bool:
        """Take a step. False if there was nothing to do."""
        cap, kept_free = self._settings.max_size, 0
        if (fitting := self._disk.largest_size()) < cap and not (patient and self.converted is not None):
            cap, kept_free = fitting, self._disk.working_room // 2
        if self.pruner.step(self._running(), queries.last_id(self._database), cap, kept_free):
            return True
        self._report(short_of_room=cap < self._settings.max_size)
        return False

    def _summarise(self) -> None:
        summarising.save(self._database, self._intervals, queries.last_id(self._database), self._run.after)
        self._summarised_at = self._running()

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
