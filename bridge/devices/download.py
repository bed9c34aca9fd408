"""Downloading an instrument's own log, one transaction a turn, so that polls go on meanwhile."""

import csv
import io
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeAlias, TypeVar

from bridge.contract import BridgeError, DamagedPage, LogReader, LogRecord, NotPermitted, Quality, Refused, Sample
from bridge.devices.schedule import ATTEMPTS
from bridge.devices.session import Session
from bridge.ports import Lane, PortError

T = TypeVar("T")
Progress: TypeAlias = Callable[[int, int], None]
"""Takes the pages done, and the pages in all."""


@dataclass
class LogDownload:
    points: tuple[str, ...]
    records: list[LogRecord] = field(default_factory=list)  # oldest first
    damaged: dict[int, str] = field(default_factory=dict)  # the reason, by page number
    complete: bool = True  # False if a damaged page is the line's fault, so that another try may bring it
    clock_error: float = 0.0  # the seconds by which the instrument's clock is off, or infinity if it does not say

    def payload(self) -> dict[str, Any]:
        """The outcome as HTTP and the command line take it."""
        table = csv.writer(text := io.StringIO(newline=""))
        table.writerow(("time", *self.points))
        table.writerows((record.time.isoformat(), *map(record.values.get, self.points)) for record in self.records)
        payload = {"csv": text.getvalue(), "records": len(self.records), "damaged": self.damaged}
        in_doubt = sum(record.time_in_doubt for record in self.records)
        return payload | {"in_doubt": in_doubt} if in_doubt else payload


async def download_log(session: Session, progress: Progress) -> LogDownload:
    """A damaged page is noted and passed. Losing the instrument raises, since the rest would be missing."""
    download = LogDownload(_reader(session).log_points)
    pages = await _step(session, lambda reader: reader.count_log_pages())
    download.clock_error = await _clock_error(session)
    for page in range(pages):
        progress(page, pages)
        try:
            download.records += await _read_page(session, page)
        except BridgeError as error:
            await _step(session, lambda reader: reader.count_log_pages())  # is it the page, or the instrument?
            download.damaged[page] = str(error)
            download.complete &= isinstance(error, DamagedPage | Refused)
            download.records += error.records if isinstance(error, DamagedPage) else ()
    progress(pages, pages)
    download.records = _reader(session).settle_times(download.records)
    download.records.sort(key=lambda record: record.time.timestamp())
    return download


async def _clock_error(session: Session) -> float:
    """Read afresh, also where the `points` option leaves the clock out."""
    point = session.device.points.get("clock")
    if not point:
        return 0.0
    try:
        clock = (await _step(session, lambda _: session.driver.read(point))).get(point.key)
    except BridgeError:
        return math.inf
    value, quality = clock if isinstance(clock, Sample) else (clock, Quality.GOOD)
    if isinstance(value, datetime) and quality is Quality.GOOD:
        return value.timestamp() - time.time()
    return 0.0 if quality is Quality.ABSENT else math.inf


async def _read_page(session: Session, page: int) -> tuple[LogRecord, ...]:
    if not await _step(session, lambda reader: reader.log_page_used(page)):
        return ()
    return await _step(session, lambda reader: reader.read_log_page(page))


async def _step(session: Session, call: Callable[[LogReader], Awaitable[T]]) -> T:
    attempts_left = ATTEMPTS
    while True:
        session.require_online()
        try:
            async with session.turn(Lane.BACKGROUND):
                return await call(_reader(session))
        except BridgeError as error:
            attempts_left -= 1
            if not attempts_left or isinstance(error, PortError):
                raise


def _reader(session: Session) -> LogReader:
    if not isinstance(session.driver, LogReader):
        raise NotPermitted(f"the {session.device.adapter.name} keeps no log of its own")
    return session.driver
