"""Patterns where RE2 is not installed, as on 32-bit ARM: Python's own engine, which a timer cuts short."""

import logging
import math
import re
import signal
import threading
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

from adapters.text.notation import CHARACTER_CLASS

LONGEST_SEARCH = 0.1  # seconds of CPU time
REST = 5.0  # after which a pattern that has taken too long is tried again; meanwhile it fits nothing

T = TypeVar("T")

_TOKEN = re.compile(rf"\\.|{CHARACTER_CLASS}|\(\?<|\$".encode(), re.DOTALL)
_MULTILINE = re.compile(rb"\(\?[a-zA-Z]*m")

log = logging.getLogger("profile")


class _TooLong(Exception):
    pass


class TimedPattern:
    """As much of a compiled RE2 pattern as we use. Raises `re.error`."""

    programsize = 0

    def __init__(self, source: bytes) -> None:
        in_python = {rb"\z": rb"\Z", b"(?<": b"(?P<", b"$": b"$" if _MULTILINE.search(source) else rb"\Z"}
        with warnings.catch_warnings(action="error"):  # as for [[:digit:]], which Python would take for other signs
            try:
                self._compiled = re.compile(_TOKEN.sub(lambda t: in_python.get(t[0], t[0]), source), re.DOTALL)
            except (Warning, OverflowError, RecursionError) as error:
                raise re.error(str(error)) from None
        self.groups = self._compiled.groups
        self.groupindex = {name.encode(): number for name, number in self._compiled.groupindex.items()}
        self._rests_until = -math.inf

    def search(self, data: bytes) -> re.Match[bytes] | None:
        return self._timed(lambda: self._compiled.search(data), None)

    def sub(self, replacement: bytes, data: bytes) -> bytes:
        return self._timed(lambda: self._compiled.sub(replacement, data), data)

    def _timed(self, work: Callable[[], T], otherwise: T) -> T:
        if threading.current_thread() is not threading.main_thread():  # no signal reaches it, and it sees no line
            return work()
        if time.monotonic() < self._rests_until:
            return otherwise
        signal.signal(signal.SIGVTALRM, _interrupt)
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, LONGEST_SEARCH)
            try:
                return work()
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        except _TooLong:
            log.warning("the pattern %r takes too long; simplify it, or install google-re2", self._compiled.pattern)
            self._rests_until = time.monotonic() + REST
            return otherwise


def _interrupt(number: int, frame: object) -> None:
    raise _TooLong
