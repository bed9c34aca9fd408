"""Which request a frame answers: the one under way, an earlier one that is still owed its reply, or none.

A unit answers in order, and each request once at most. So a frame that fits an owed request is credited to the oldest
such, and settles all that the unit owed before it.
"""

import time
from dataclasses import dataclass
from typing import Any

from bridge.contract import BadReply
from bridge.ports.reply import Asker, Question, Reply

MOST_CARRIES = 3  # replies in a row that may each be the previous request's, before the first counts as lost


@dataclass(eq=False)
class Debt:
    question: Question
    until: float  # monotonic; from then on the reply counts as lost
    carried: int
    holds_up: set[Asker | None]  # those whose replies it has been confused with


class Ledger:
    def __init__(self) -> None:
        self.awaited: Reply | None = None
        self._debts: list[Debt] = []
        self._watched: dict[
            Asker | None, tuple[Question, float]
        ] = {}  # each one's last, and from when a repeat is stray

    def owe(self, reply: Reply, until: float) -> None:
        carried = reply.carried or 0
        if carried <= MOST_CARRIES:
            self._debts.append(Debt(reply.question, until, carried, reply.confused_with))

    def watch(self, asker: Asker, question: Question, since: float) -> None:
        self._watched[asker] = question, since

    def forget(self, asker: Asker) -> None:
        self._watched.pop(asker, None)

    def debts(self) -> list[Debt]:
        if self._debts:
            now = time.monotonic()
            self._debts = [debt for debt in self._debts if debt.until > now]
        return self._debts

    def feed(self, data: bytes, *, ahead_of_echo: bool = False) -> None:
        reply = None if ahead_of_echo else self.awaited
        if reply:
            reply.hear(data)
        # Frames that end at one byte are one frame, whichever parser has found them.
        for piece in (data[at : at + 1] for at in range(len(data))) if self.debts() else (data,):
            frames = _Frames(piece)
            fitting = [debt for debt in self._debts if frames.fit(debt.question)]
            if reply:
                self._offer(reply, frames, fitting)
            elif fitting:
                self._credit(fitting)
            elif not ahead_of_echo:
                self._look_for_strays(frames)
            elif self.awaited and (watched := self._watched.get(self.awaited.question.asker)):
                self.awaited.strays += frames.fit(watched[0], any_frame=True)  # which counts if the echo does come

    def _offer(self, reply: Reply, frames: "_Frames", fitting: list[Debt]) -> None:
        question = reply.question
        try:
            found = frames.of(question)
            if not fitting:
                if reply.offer(found) and self._debts:
                    self._debts = [debt for debt in self._debts if debt.question.asker is not question.asker]
            elif not reply.frame.done() and (found := [frame for frame in found if question.accept(frame)]):
                self._decide(reply, found[0], fitting, whole=found[0] in frames.of(fitting[0].question))
            else:
                self._credit(fitting)
        except Exception as error:  # the adapter's code: it is raised in the adapter's call
            reply.fail(error)

    def _decide(self, reply: Reply, frame: Any, fitting: list[Debt], *, whole: bool) -> None:
        """For a frame that fits both the request under way and owed ones. It is `whole` if they see the same."""
        question = reply.question
        if others := [debt for debt in fitting if debt.question.asker is not question.asker]:
            reply.confused_with |= {question.asker, *(debt.question.asker for debt in others)}
            for debt in others:
                debt.holds_up |= reply.confused_with
                if debt.question.asker:
                    debt.question.asker.on_holding_up()
            reply.fail(BadReply("a reply that another unit still owes cannot be told from this one's"))
            return
        self._credit(fitting)
        if question.is_fence:
            reply.carried = 0
            reply.take(frame)
        elif whole and all(debt.question.request == question.request for debt in fitting):
            reply.carried = fitting[0].carried + 1  # it is true, whichever of them it answers
            reply.take(frame)
        else:
            reply.confused_with.add(question.asker)

    def _credit(self, fitting: list[Debt]) -> None:
        asker = fitting[0].question.asker
        if all(debt.question.asker is asker for debt in fitting):
            settled = self._debts[: self._debts.index(fitting[0]) + 1]
            self._debts = [debt for debt in self._debts if debt not in settled or debt.question.asker is not asker]

    def _look_for_strays(self, frames: "_Frames") -> None:
        now = time.monotonic()
        for asker, (question, since) in self._watched.items():
            if frames.fit(question, any_frame=question.anonymous) and now >= since and asker:
                asker.on_stray()


class _Frames:
    """What each parser finds in some bytes. One that serves several questions gets them once."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._found: dict[int, list[Any]] = {}

    def of(self, question: Question) -> list[Any]:
        key = id(question.parser)
        if key not in self._found:
            self._found[key] = question.parser.feed(self._data)
        return self._found[key]

    def fit(self, question: Question, *, any_frame: bool = False) -> bool:
        try:
            return any(any_frame or question.accept(frame) for frame in self.of(question))
        except Exception:  # the adapter's code, whose call is over
            return False
