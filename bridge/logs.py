"""Logging that suits journald and spares an SD card."""

import json
import logging
import os
import sys
import time
from dataclasses import dataclass
from datetime import UTC, datetime

SUMMARY_PERIOD = 600.0
MOST_MESSAGES_TRACKED = 1000

ONCE = {"repeats": 1}
"""As `extra`: summarise repeats of this message, as happens to every warning and error."""
STATE_CHANGE = {"repeats": 5}
"""As `extra`: log this a few times before summarising it, so that only a flapping state is cut short."""

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3, logging.CRITICAL: 2}
_CHATTY_LIBRARIES = ("aiohttp.access", "amqtt", "asyncio", "pymodbus", "transitions")


@dataclass
class _Run:
    started: float
    count: int = 0
    held_back: int = 0


class SummarisingHandler(logging.StreamHandler):  # type: ignore[type-arg]
    """Writes a repeated message once, then one line a period that counts the repeats."""

    def __init__(self) -> None:
        super().__init__(sys.stderr)
        self._runs: dict[tuple[str, int, str], _Run] = {}

    def emit(self, record: logging.LogRecord) -> None:
        allowed = getattr(record, "repeats", 1 if record.levelno >= logging.WARNING else None)
        if allowed is not None:
            self.summarise()
            key = (record.name, record.levelno, record.getMessage())
            if key not in self._runs and len(self._runs) >= MOST_MESSAGES_TRACKED:
                self._end_run(next(iter(self._runs)))
            run = self._runs.setdefault(key, _Run(time.monotonic()))
            run.count += 1
            if run.count > allowed:
                run.held_back += 1
                return
        super().emit(record)

    def summarise(self, older_than: float = SUMMARY_PERIOD) -> None:
        while self._runs:
            key, run = next(iter(self._runs.items()))
            if time.monotonic() - run.started < older_than:
                return
            self._end_run(key)

    def _end_run(self, key: tuple[str, int, str]) -> None:
        if held_back := self._runs.pop(key).held_back:
            name, level, message = key
            super().emit(logging.LogRecord(name, level, "", 0, f"{held_back} more times: {message}", None, None))


class _TextFormatter(logging.Formatter):
    """journald adds the time itself, and reads the level from a prefix."""

    def __init__(self, journal: bool) -> None:
        prefix = "" if journal else "%(asctime)s %(levelname)s "
        super().__init__(f"{prefix}%(name)s: %(message)s", "%Y-%m-%d %H:%M:%S")
        self._journal = journal

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        # Text from a client or an instrument must not be able to forge a line.
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if not self._journal:
            return text
        return "\n".join(f"<{_SYSLOG_PRIORITIES.get(record.levelno, 6)}>{line}" for line in text.splitlines())


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, ensure_ascii=False)


def set_up_logging(level: str, *, as_json: bool = False) -> None:
    handler = SummarisingHandler()
    handler.setFormatter(_JsonFormatter() if as_json else _TextFormatter(_stderr_is_journal()))
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    for library in _CHATTY_LIBRARIES:
        logging.getLogger(library).setLevel(logging.ERROR)


def summarise_repeats(older_than: float = SUMMARY_PERIOD) -> None:
    """Write the summaries that are due, also when nothing else is being logged."""
    for handler in logging.getLogger().handlers:
        if isinstance(handler, SummarisingHandler):
            handler.summarise(older_than)


def _stderr_is_journal() -> bool:
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
