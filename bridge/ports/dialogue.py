"""The dialogue with one unit, which is in step or in doubt. This is the `Line` that a driver gets."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from logging import Logger
from typing import Any

from bridge.contract import BadReply, Busy, Fence, NoAnswer, Parser
from bridge.contract.line import Frame
from bridge.ports.ledger import Debt
from bridge.ports.port import STRAY, Port
from bridge.ports.reply import Question

ONE_BURST = 0.2  # strays this close together are one event
CROWDED_FOR = 5.0  # a second burst within this time, and the line is left alone until it has been quiet for as long
CALM_BEFORE_WRITING = 1.0
SECOND_REPLY_WITHIN = 0.02
MOST_PAUSES = 4  # of that length, while bytes keep coming
LOOK_AGAIN_AFTER = 0.05
CROWDED = "replies come that nobody asked for. Stop the other program or master on this line"

# A fence's reply may be credited to an earlier one of its kind. Two in a row drain those, whatever their order.
_ORDER_OF_FENCES = (0, 1, 1, 0, 0, 1, 1, 0, 0, 1)


class Dialogue:
    """Any failed exchange puts it in doubt. Fences bring it back in step; without them, only time does."""

    def __init__(self, port: Port, log: Logger) -> None:
        self.port = port
        self.fences: Callable[[], Sequence[Fence[Any]]] = tuple
        self.speaks_unasked = False  # then a frame outside an exchange is no sign of another master
        self.interruptions = 0  # after each, it may be another unit that answers
        self.held_up_others = False
        self.unanswered = False  # whether the last thing sent was of the kind that gets no reply
        self._log = log
        self._in_doubt = False
        self._anonymous = False  # these two are of the last exchange
        self._reply_length = 0
        self._disturbed = False  # in this turn
        self._stray_at = self._burst_at = self._crowded_until = -math.inf

    @property
    def opened_at(self) -> float:
        return self.port.opened_at

    async def exchange(
        self,
        request: bytes,
        parser: Parser[Frame],
        accept: Callable[[Frame], bool],
        *,
        reply_length: int,
        patience: float = 0.0,
        tagged: bool = False,
        anonymous: bool = False,
        mirrored: bool = False,
    ) -> Frame:
        self._anonymous, self._reply_length = anonymous, reply_length
        if self._in_doubt or self.port.ledger.debts():
            await self._recover()
        question = Question(request, parser, accept, reply_length, patience, tagged, anonymous, mirrored, self)
        try:
            frame: Frame = await self.port.ask(question)
        except (NoAnswer, asyncio.CancelledError):
            self.doubt()
            raise
        self.unanswered = False
        return frame

    async def send(self, request: bytes, *, unawaited: bool = False) -> None:
        if unawaited:
            self.port.ledger.forget(self)
        self.unanswered = True
        await self.port.send(request)

    def doubt(self) -> None:
        self._in_doubt = True
        self.interruptions += 1
        for listener in self.port.listeners:
            listener.on_doubt()

    def begin_turn(self) -> None:
        self._disturbed = False

    def require_undisturbed(self) -> None:
        """What was read in a turn with a stray reply may belong to someone else's question."""
        if time.monotonic() < self._crowded_until:
            raise BadReply(CROWDED)
        if self._disturbed:
            raise BadReply(STRAY)

    @property
    def held_up(self) -> bool:
        """Whether a reply that is still owed would be confused with the next."""
        if not self.port.ledger.debts():
            return False
        debts = [debt for debt in self.port.ledger.debts() if self in debt.holds_up]
        return any(debt.question.asker is not self for debt in debts) or bool(debts and not self.fences())

    async def wait_while_held_up(self, deadline: float = math.inf) -> None:
        await self._wait_while(lambda: self.held_up, deadline)

    async def prepare_write(self, deadline: float) -> None:
        """Return once the dialogue is in step, with nothing owed."""
        await self._wait_while(lambda: time.monotonic() < self._stray_at + CALM_BEFORE_WRITING, deadline)
        await self._recover(deadline)
        if self._own_debts():
            heard_at = self.port.heard_at
            await self._wait_while(lambda: bool(self._own_debts()), deadline)
            if self.port.networked and self.port.heard_at == heard_at:  # the request may be stuck on its way
                await self.port.open()
        self.require_undisturbed()

    @property
    def second_reply_within(self) -> float:
        """Seconds, or 0 if the last reply named what it answers."""
        return SECOND_REPLY_WITHIN + self.port.settings.duration(self._reply_length) if self._anonymous else 0.0

    async def rule_out_second_reply(self) -> None:
        """If the last reply was meant for another master, ours follows it at once."""
        if pause := self.second_reply_within:
            for _ in range(MOST_PAUSES):
                heard_at = self.port.heard_at
                await asyncio.sleep(pause)
                if self.port.heard_at == heard_at:
                    break
        self.require_undisturbed()

    async def clear_the_line(self) -> None:
        """Before others have their turn: settle a reply that could be taken for theirs."""
        fences, owed = self.fences(), (debt.question for debt in self._own_debts())
        if fences and any(question.anonymous and question.request != fences[0].request for question in owed):
            self.require_undisturbed()
            await self._fence(fences[0])

    def on_stray(self) -> None:
        if self.speaks_unasked and not self._anonymous:
            return
        now = self._stray_at = time.monotonic()
        self._log.warning("%s; is another program using %s?", STRAY, self.port.name)
        if now - self._burst_at > ONE_BURST:
            if now - self._burst_at < CROWDED_FOR:
                self._crowded_until = now + CROWDED_FOR
            self._burst_at = now
        self._disturbed = True
        self.doubt()

    def on_holding_up(self) -> None:
        self.held_up_others = True

    async def _recover(self, deadline: float = math.inf) -> None:
        self.require_undisturbed()
        await self.wait_while_held_up(deadline)
        if self._in_doubt and (fences := self.fences()):
            for count, which in enumerate(_ORDER_OF_FENCES, start=1):
                await self._fence(fences[which % len(fences)])
                if count >= min(2, len(fences)) and not self._own_debts():
                    break
            else:
                await self._wait_while(lambda: bool(self._own_debts()), deadline)
        self.require_undisturbed()
        self._in_doubt = False

    async def _fence(self, fence: Fence[Any]) -> None:
        request, parser = fence.request, fence.new_parser()
        await self.port.ask(
            Question(
                request, parser, fence.accept, fence.reply_length, anonymous=self._anonymous, asker=self, is_fence=True
            )
        )

    def _own_debts(self) -> list[Debt]:
        """A sole fence leaves a reply of its own kind owed, but no other can be taken for that."""
        debts = [debt for debt in self.port.ledger.debts() if debt.question.asker is self]
        if debts and len(fences := self.fences()) == 1:
            return [debt for debt in debts if debt.question.request != fences[0].request]
        return debts

    async def _wait_while(self, condition: Callable[[], bool], deadline: float) -> None:
        while condition():
            if time.monotonic() > deadline:
                raise Busy("a late reply may still come, and could pass for the acknowledgement; nothing was sent")
            await asyncio.sleep(LOOK_AGAIN_AFTER)
