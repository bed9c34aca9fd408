"""Writing to the file. All of this blocks, so `History` calls it from a thread of its own."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from sqlite3 import Connection
from typing import TypeVar

from bridge.history import pruning, queries
from bridge.history.entries import Entry, Gap, Measurement, Resumption, Series, Write
from bridge.history.file import Damaged, File, explained, size_on_disk
from bridge.history.times import milliseconds
from bridge.payloads import value_payload
from bridge.settings.history import HistorySettings

T = TypeVar("T")

log = logging.getLogger("history")


@dataclass(frozen=True, kw_only=True)
class State:
    """The file, as of its last commit."""

    last_id: int = 0
    delivered: int = 0  # the broker has every reading up to this id
    gaps: Sequence[Gap] = ()
    size: int = 0
    damage: str | None = None  # what became of the file before this one


class Store:
    """Opens the file whenever it is needed and not open. Every method may raise `Unusable`."""

    def __init__(self, settings: HistorySettings) -> None:
        self.state = State()  # replaced whole, so that other threads can read it
        self._settings = settings
        self._file: File | None = None
        self._started = 0.0  # the monotonic time at which the file's running time would have been 0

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

    def prune(self) -> bool:
        """Take one short step. False if there was nothing to do."""
        with self._database() as database:
            through = pruning.prune(database, self._settings, self._running(), self.state.last_id)
            if through is None:
                return False
            if through > self.state.delivered:
                log.warning("readings are being pruned before the broker has had them; see keep and max_size")
            self._look(database)
            return True

    def read(self, query: Callable[[Connection], T]) -> T:
        with self._database() as database:
            return query(database)

    def close(self) -> None:
        if self._file:
            file, self._file = self._file, None
            file.close()

    @contextmanager
    def _database(self) -> Iterator[Connection]:
        if self._file and not self._file.in_place:
            log.warning("%s was deleted or moved while in use", self._settings.path)
            self.close()
        try:
            with explained(self._settings.path):
                yield (self._file or self._open()).database
        except Damaged as damage:
            self._set_aside(damage)
            raise

    def _open(self) -> File:
        file = self._file = File(self._settings.path)
        try:
            with explained(self._settings.path):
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
        if not state:
            raise Damaged(f"{self._settings.path} is damaged: its state is missing")
        last_id, delivered, running = state
        self._started = time.monotonic() - running / 1000
        # Ids go on rising in a new file, so that those which readers hold keep their meaning.
        highest = max(last_id, self.state.last_id)
        self.state = replace(self.state, last_id=highest, delivered=delivered if delivered < last_id else highest)
        self._look(database)

    def _set_aside(self, damage: Damaged) -> None:
        try:
            with explained(self._settings.path):
                if self._file:
                    self.state = replace(self.state, damage=f"{damage}; it is set aside as {self._file.set_aside()}")
                    log.error("%s, and a new file is started", self.state.damage)
        finally:
            self.close()

    @contextmanager
    def _transaction(self, database: Connection, delivered: int | None) -> Iterator["_Rows"]:
        before = self.state
        with database:
            rows = _Rows(database, before.last_id)
            yield rows
            if delivered is None:  # a broker that is configured later is owed nothing of this
                delivered = rows.last_id if before.delivered >= before.last_id else 0
            delivered, running = max(delivered, before.delivered), self._running()
            database.execute(
                "UPDATE state SET last_id = ?, delivered = ?, running = ?", (rows.last_id, delivered, running)
            )
            pruning.note_milestone(database, self._settings, running, rows.last_id)
        self.state = replace(before, last_id=rows.last_id, delivered=delivered)
        self._look(database)

    def _look(self, database: Connection) -> None:
        self.state = replace(self.state, gaps=queries.open_gaps(database), size=size_on_disk(self._settings.path))

    def _running(self) -> int:
        return int((time.monotonic() - self._started) * 1000)


class _Rows:
    """The rows of one transaction."""

    def __init__(self, database: Connection, last_id: int) -> None:
        self.last_id = last_id
        self._database = database
        self._series = {series: key for key, series in queries.all_series(database).items()}

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Measurement):
            self._add_measurement(entry, logged=False)
        elif isinstance(entry, Write):
            self._add_write(entry)
        else:
            self._note_gap(entry)

    def add_logged(self, measurement: Measurement) -> bool:
        place = (self._key(measurement.series), milliseconds(measurement.reading.time))
        known = self._database.execute("SELECT 1 FROM readings WHERE series = ? AND time = ?", place).fetchone()
        if not known:
            self._add_measurement(measurement, logged=True)
        return not known

    def _add_measurement(self, measurement: Measurement, *, logged: bool) -> None:
        series, (value, quality, taken) = measurement
        self._insert("readings", self._key(series), milliseconds(taken), value_payload(value), quality.value, logged)

    def _add_write(self, write: Write) -> None:
        old, new = (json.dumps(value_payload(value)) for value in (write.old, write.new))
        words = (write.point, old, new, write.origin, write.outcome)
        self._insert("writes", milliseconds(write.time), write.device, *words, write.count)

    def _note_gap(self, resumption: Resumption) -> None:
        until = milliseconds(resumption.time)
        query = """SELECT max((SELECT max(time) FROM readings WHERE readings.series = series.id AND time < ?))
                   FROM series WHERE device = ?"""
        (since,) = self._database.execute(query, (until, resumption.device)).fetchone()
        if since is not None and until - since > resumption.tolerated * 1000:
            self._insert("gaps", resumption.device, since, until)

    def _key(self, series: Series) -> int:
        if series not in self._series:
            self._series[series] = key = max(self._series.values(), default=0) + 1
            self._database.execute("INSERT INTO series VALUES (?, ?, ?, ?, ?)", (key, *series))
        return self._series[series]

    def _insert(self, table: str, *columns: object) -> None:
        self.last_id += 1
        self._database.execute(f"INSERT INTO {table} VALUES (?{', ?' * len(columns)})", (self.last_id, *columns))
