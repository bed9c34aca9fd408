"""The rows of one transaction."""

import json
from sqlite3 import Connection

from bridge.devices import WriteRecord
from bridge.history import places, queries
from bridge.history.clock import Run
from bridge.history.entries import ClockStep, Entry, Measurement, Resumption, Series, WrongClock
from bridge.history.stored import to_column
from bridge.history.times import MINUTE, milliseconds
from bridge.payloads import value_payload


class Rows:
    def __init__(self, database: Connection, run: Run, last_id: int) -> None:
        self.last_id = last_id
        self._database = database
        self._run = run
        self._series = {series: key for key, series in queries.all_series(database).items()}
        self._logged: set[tuple[int, int]] = set()  # not placed yet

    def add(self, entry: Entry) -> None:
        match entry:
            case Measurement():
                self._add_measurement(entry, logged=False)
            case WriteRecord():
                self._add_write(entry)
            case Resumption():
                self._add_gaps(self._run.note_resumption(entry))
            case ClockStep():
                self._follow_clock(entry)
            case WrongClock():
                self._database.execute("REPLACE INTO doubts VALUES (?, ?)", (entry.device, self._next_id()))

    def add_logged(self, measurement: Measurement) -> bool:
        place = (self._key(measurement.series), milliseconds(measurement.reading.time))
        query = f"SELECT 1 FROM {places.PLACED_READINGS} WHERE minute = ?2 / {MINUTE} AND +series = ?1 AND +time = ?2"
        if place in self._logged or self._database.execute(query, place).fetchone():
            return False
        self._logged.add(place)
        self._add_measurement(measurement, logged=True)
        return True

    def _add_measurement(self, measurement: Measurement, *, logged: bool) -> None:
        series, (value, quality, taken) = measurement
        self._insert("readings", self._key(series), milliseconds(taken), to_column(value), quality.value, logged)

    def _add_write(self, write: WriteRecord) -> None:
        old, new = (json.dumps(value_payload(value)) for value in (write.old, write.new))
        words = (write.point, old, new, write.origin, write.outcome)
        self._insert("writes", milliseconds(write.time), write.device, *words, write.count)

    def _follow_clock(self, step: ClockStep) -> None:
        before = self._run.after
        self._add_gaps(self._run.move(round(step.seconds * 1000), self.last_id))
        self._database.execute("UPDATE doubts SET id = ? WHERE id > ?", (self._next_id(), before))  # of those gaps too

    def _add_gaps(self, gaps: list[tuple[str, int, int]]) -> None:
        for gap in gaps:
            self._insert("gaps", *gap)

    def _key(self, series: Series) -> int:
        if series not in self._series:
            self._series[series] = key = max(self._series.values(), default=0) + 1
            self._database.execute("INSERT INTO series VALUES (?, ?, ?, ?, ?)", (key, *series))
        return self._series[series]

    def _insert(self, table: str, *columns: object) -> None:
        self._database.execute(f"INSERT INTO {table} VALUES (?{', ?' * len(columns)})", (self._next_id(), *columns))

    def _next_id(self) -> int:
        self.last_id += 1
        return self.last_id
