"""The wait for one frame."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from bridge.contract import BadReply, NoAnswer, Parser
from bridge.contract.line import GLITCHES


class Asker(Protocol):
    """The dialogue with one unit, as the port sees it."""

    def on_stray(self) -> None:
        """A reply has come that nobody asked for."""

    def on_holding_up(self) -> None:
        """Other units must wait, since a reply that this one owes could be taken for theirs."""


class Question(NamedTuple):
    """A request, and how its reply is known. `Line.exchange` explains the fields."""

    request: bytes
    parser: Parser[Any]
    accept: Callable[[Any], bool]
    reply_length: int
    patience: float = 0.0
    tagged: bool = False
    anonymous: bool = False
    mirrored: bool = False
    asker: Asker | None = None  # without one, nothing is remembered of it
    is_fence: bool = False  # its reply is not believed, so any that fits will do


class Reply:
    def __init__(self, question: Question, allowed: float) -> None:
        loop = asyncio.get_running_loop()
        self.question = question
        self.frame: asyncio.Future[Any] = loop.create_future()
        self.timer = loop.call_later(allowed, self._time_out)
        self.heard = b""  # the first bytes, or the first that are no glitches
        self.strays = 0  # frames besides the reply
        self.confused_with: set[Asker | None] = set()  # those who owe a reply that a frame fitted too
        self.carried: int | None = None  # set if the frame may be an earlier request's: how often that has been so
        self._damaged = False

    def hear(self, data: bytes) -> None:
        if not self.heard.lstrip(GLITCHES):
            self.heard = data

    def offer(self, frames: list[Any]) -> bool:
        """Whether one of them is the reply. Raises what the adapter's `accept` raises."""
        taken = False
        for frame in frames:
            if not self.frame.done() and self.question.accept(frame):
                self.take(frame)
                taken = True
            else:
                self.strays += 1
        return taken

    def take(self, frame: Any) -> None:
        if self._damaged:
            self.fail(BadReply("a byte came with bad parity or framing. Check the baud rate and parity, and for noise"))
        else:
            self.frame.set_result(frame)

    def note_damage(self, byte: int) -> None:
        """Only a glitch ahead of everything else is surely no part of the reply."""
        self._damaged |= bool(self.heard.lstrip(GLITCHES)) or byte not in GLITCHES

    def fail(self, error: Exception) -> None:
        if not self.frame.done():
            self.frame.set_exception(error)

    def _time_out(self) -> None:
        if self.heard:
            self.fail(BadReply("no valid reply. Check the baud rate, parity, model and address, and for noise"))
        else:
            self.fail(NoAnswer("no answer. Check the instrument's power, the wiring, the baud rate and the address"))
