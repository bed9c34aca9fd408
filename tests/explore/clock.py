"""Simulated time: an event loop that jumps to its next timer, and the clocks that the code under test reads."""

import asyncio
import time
from contextlib import contextmanager

START = 1000.0
EPOCH = 1_780_000_000.0


class Clock:
    now = START


class _Loop(asyncio.BaseEventLoop):
    def __init__(self):
        super().__init__()
        self._selector = self

    def select(self, timeout):
        if timeout is None:
            raise RuntimeError("every task waits, and no timer is set")
        Clock.now += timeout or 1e-6  # so that time passes for a task that only yields
        return ()

    def _process_events(self, events):
        pass

    def _write_to_self(self):
        pass


@contextmanager
def simulated_time():
    real = time.monotonic, time.time
    time.monotonic, time.time = lambda: Clock.now, lambda: Clock.now + EPOCH
    try:
        yield
    finally:
        time.monotonic, time.time = real


def run(main):
    """Within `simulated_time`."""
    loop = _Loop()
    try:
        return loop.run_until_complete(main)
    finally:
        loop.close()
