"""The wait for one frame."""

import asyncio
from collections.abc import Callable
from typing import Any

from bridge.contract import BadReply, NoAnswer, Parser


class Reply:
    def __init__(self, parser: Parser[Any], accept: Callable[[Any], bool], allowed: float) -> None:
        loop = asyncio.get_running_loop()
        self.frame: asyncio.Future[Any] = loop.create_future()
        self.timer = loop.call_later(allowed, self._time_out)
        self._parser = parser
        self._accept = accept
        self._heard = False

    def feed(self, data: bytes) -> None:
        self._heard = True
        try:
            for frame in self._parser.feed(data):
                if not self.frame.done() and self._accept(frame):
                    self.frame.set_result(frame)
        except Exception as error:  # the adapter's code: it is raised in the adapter's call
            self.fail(error)

    def fail(self, error: Exception) -> None:
        if not self.frame.done():
            self.frame.set_exception(error)

    def _time_out(self) -> None:
        if self._heard:
            self.fail(BadReply("no valid reply. Check the baud rate, parity, model and address, and for noise"))
        else:
            self.fail(NoAnswer("no answer. Check the instrument's power, the wiring, the baud rate and the address"))
