"""Writing to the file. All of this blocks, so `History` calls it from a thread of its own."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from sqlite3 import Connection
from typing import TypeVar

from bridge.history import healing, places, pruning, queries
from bridge.history.clock import Run
from bridge.history.disk import Disk
from bridge.history.entries import Entry, Gap, Measurement
from bridge.history.errors import Damaged, Full, explained
from bridge.history.file import File, size_on_disk
from bridge.history.recording import Rows
from bridge.history.upkeep import Upkeep
from bridge.settings.history import HistorySettings

LONGEST_WAIT_FOR_ROOM = 1800.0  # for so long after the start, a conversion gives up no reading to a full disk

T = TypeVar("T")

log = logging.getLogger("history")


@dataclass(frozen=True, kw_only=True)
class State:
    """The file, as of its last commit."""

    last_id: int = 0
    delivered: int = 0  # the broker has every reading up to this id
    gaps: Sequence[Gap] = ()
    size: int = 0
    reach: queries.Reach = field(default_factory=queries.Reach)
    converted: float | None = None  # the share that is done, while a file of format 1 is being converted
    damage: str | None = None  # what became of the file before this one


class Store:
    """Opens the file whenever it is needed and not open. Every method may raise `Unusable`."""

    _disk: Disk
    _run: Run
    _upkeep: Upkeep

    def __init__(self, settings: HistorySettings) -> None:
        self.state = State()  # replaced whole, so that other threads can read it
        self.intervals: dict[str, float] = {}  # the seconds between polls, by device
        self._settings = settings
        self._file: File | None = None
        self._started = 0.0  # the monotonic time at which the file's running time would have been 0
        self._patient_until = time.monotonic() + LONGEST_WAIT_FOR_ROOM

    def append(self, entries: Sequence[Entry], delivered: int | None) -> None:
        """Commit a batch, and how far delivery has come. None says that there is no broker to deliver to."""
        with self._database() as database:
            if entries or (delivered or 0) > self.state.delivered:
                with self._transaction(database, delivered) as rows:
                    for entry in entries:
                        rows.add(entry)

    def fill(self, gaps: Iterable[Gap], measurements: Iterable[Measurement], delivered: int | None) -> int:
        """Close gaps with what an instrument has logged, all or nothing. Returns how many readings were new."""
        with self._database() as database, self._transaction(database, delivered) as rows:
            database.executemany("DELETE FROM gaps WHERE id = ?", [(gap.id,) for gap in gaps])
            return sum(map(rows.add_logged, measurements))

    def summarise(self) -> bool:
        """Take one short step. False if none is due."""
        with self._database() as database:
            if busy := self._upkeep.summarise(patient=self._patient):
                self.state = self._seen(database)
            return busy

    def prune(self) -> bool:
        """Take one short step. False if there was nothing to do."""
        with self._database() as database:
            before = self._upkeep.pruner.pruned_through
            if busy := self._upkeep.prune(patient=self._patient):
                self.state = self._seen(database)
            if self._upkeep.pruner.pruned_through > max(before, self.state.delivered):
                log.warning("readings are being pruned before the broker has had them; see keep and max_size")
            return busy

    def read(self, query: Callable[[Connection], T]) -> T:
        with self._database() as database:
            return query(database)

    def close(self) -> None:
        if self._file:
            file, self._file = self._file, None
            healing.close(file, self._settings.path)

    @contextmanager
    def _database(self) -> Iterator[Connection]:
        if self._file and not self._file.in_place:
            log.warning("%s was deleted or moved while in use", self._settings.path)
            self.close()
        try:
            with explained(self._settings.path):
                file = self._file or self._open()
                file.fit_journal(self._disk.journal_room)
                yield file.database
        except Damaged as damage:
            if self._file:
                file, self._file = self._file, None
                self.state = replace(self.state, damage=healing.replace_damaged(file, self._settings.path, damage))
            raise
        except Full:
            if healing.must_make_room(self._file, self._settings):
                self.close()
                healing.make_room(self._settings, self.intervals, patient=self._patient)
            raise

    def _open(self) -> File:
        path = self._settings.path
        file = self._file = healing.open_file(path)
        try:
            with explained(path):
                file.prepare()
                self._take_over(file.database)
        except Damaged:
            raise  # still open, to be set aside
        except BaseException:
            self.close()
            raise
        return file

    def _take_over(self, database: Connection) -> None:
        state = database.execute("SELECT last_id, delivered, running FROM state").fetchone()
        if not state or not all(isinstance(each, int) for each in state):
            raise Damaged(f"{self._settings.path} is damaged: its state is missing")
        last_id, delivered, running = state
        self._started = time.monotonic() - running / 1000
        # Ids go on rising in a new file, so that those which readers hold keep their meaning.
        highest = max(last_id, self.state.last_id)
        self._disk = Disk(self._settings.path)
        self._run = Run(database, self._disk, highest)
        self._upkeep = Upkeep(database, self._settings, self._disk, self._run, self.intervals, self._running)
        delivered = delivered if delivered < last_id else highest
        self.state = replace(self._seen(database), last_id=highest, delivered=delivered)

    @contextmanager
    def _transaction(self, database: Connection, delivered: int | None) -> Iterator[Rows]:
        before = self.state
        with database:
            rows = Rows(database, self._run, before.last_id)
            yield rows
            places.note(database, before.last_id, rows.last_id)
            if delivered is None:  # a broker that is configured later is owed nothing of this
                delivered = rows.last_id if before.delivered >= before.last_id else 0
            delivered, running = max(delivered, before.delivered), self._running()
            database.execute(
                "UPDATE state SET last_id = ?, delivered = ?, running = ?", (rows.last_id, delivered, running)
            )
            pruning.note_milestone(database, self._settings, running, rows.last_id)
            after = self._seen(database)  # nothing may fail after the commit, or the batch would be written again
        self.state = replace(after, last_id=rows.last_id, delivered=delivered)

    def _seen(self, database: Connection) -> State:
        return replace(
            self.state,
            gaps=queries.open_gaps(database),
            size=size_on_disk(self._settings.path),
            reach=queries.reach(database),
            converted=self._upkeep.converted,
        )

    @property
    def _patient(self) -> bool:
        return time.monotonic() < self._patient_until

    def _running(self) -> int:
        return int((time.monotonic() - self._started) * 1000)
