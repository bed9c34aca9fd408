"""A text profile on the line. Asked points are polled; streamed ones are overheard, and a poll only tends them."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from adapters.common import Kind
from adapters.text.dialogue import Dialogue
from adapters.text.grammar import Grammar
from adapters.text.keys import TextKeys
from adapters.text.round import Round
from adapters.text.stream import Stream
from bridge.contract import (
    UNKNOWN,
    Context,
    Driver,
    Fence,
    Invalid,
    NoAnswer,
    Options,
    Point,
    Quality,
    Receipt,
    Sample,
    Samples,
    Value,
)

LISTEN_FOR = (1.0, 15.0)  # in an attempt to connect: usually, and at most while a stream may still be waking
ROUND_OF_FRAMES = 2.5  # without a new point for this long, a stream has shown all that it has
LOOK_AGAIN_AFTER = 0.05
STREAM_FOLLOWS_WITHIN = 2.0  # after a write, beyond the frame that is under way
LONGEST_WAIT_FOR_STREAM = 30.0
UNCONFIRMED = "Sent, but the instrument neither acknowledges this nor lets it be read back."


class TextDriver(Driver[Options]):
    """Each profile has a subclass with its `keys`."""

    keys: ClassVar[TextKeys]

    def __init__(self, context: Context[Options]) -> None:
        super().__init__(context)
        self._grammar = grammar = Grammar.for_device(self.keys, self.options)
        self._dialogue = Dialogue(grammar, context, lambda data: self._stream.branch(data))
        self._heard = (self.line.opened_at, Stream(grammar, self.options, context.note))
        self._started_at = -math.inf
        self._awake_at = 0.0  # set by the first `connect`
        self._fresh = True  # nothing of the stream has been published since `connect`
        self._round = Round(grammar, self._dialogue, context)
        if not grammar.asked and grammar.streamed:
            self.wakes_within = self.keys.silence

    async def connect(self) -> Samples:
        self._fresh = True
        self._awake_at = self._awake_at or self.line.opened_at + self.wakes_within
        self._dialogue.answered.clear()
        self._round.forgive()
        await self._start()
        if self._grammar.streamed:
            await self._gather()
        return {}

    async def poll(self) -> Samples:
        if not self._grammar.asked and not self.options.interval:
            await asyncio.sleep(LOOK_AGAIN_AFTER)
        samples = await self._round.ask()
        return _plain(samples | self._tend_stream() if self._grammar.streamed else samples)

    async def read(self, point: Point) -> Samples:
        row = self._grammar.fields[point.key].row
        if row.ask:
            return _plain(await self._dialogue.ask(self._grammar.request(row.ask)))
        self._require_stream()
        return _plain({point.key: self._stream.current()[point.key]})

    def prepare(self, point: Point, value: Value) -> Value:
        field = self._grammar.fields[point.key]
        if field.row.kind is Kind.NUMBER:
            return field.narrowed(value)
        if field.row.kind is not Kind.TEXT:
            return value
        if ends := set(str(value)) & set(self._grammar.ends_of_value(field)):
            raise Invalid(f"{min(ends)!r} would end the text, so it cannot be a part of it")
        return str(value).strip()

    async def write(self, point: Point, value: Value) -> Receipt | None:
        field = self._grammar.fields[point.key]
        text = "" if field.row.kind is Kind.ACTION else field.render(value)
        await self._dialogue.command(field, self._grammar.request(field.row.set or b"", text))
        if field.row.streamed:
            return Receipt(samples={point.key: await self._overhear_write(point.key, value)})
        return None if field.accepted or point.readable else Receipt(acknowledged=False, note=UNCONFIRMED)

    def fences(self) -> Sequence[Fence[Any]]:
        return self._dialogue.fences()

    def overhear(self, data: bytes) -> Samples:
        if not self._grammar.streamed:
            return {}
        self._stream.hear(data)
        return _plain(self._stream.due())

    @property
    def _stream(self) -> Stream:
        """It begins anew with each opening of the port."""
        if self._heard[0] != self.line.opened_at:
            self._heard = (self.line.opened_at, Stream(self._grammar, self.options, self.context.note))
        return self._heard[1]

    async def _start(self) -> None:
        """A stream that has been started gets its time to begin."""
        if self._started_at < self.line.opened_at or time.monotonic() >= self._started_at + self.wakes_within:
            for template in self.keys.start:
                await self._dialogue.tell(self._grammar.request(template))
            self._started_at = time.monotonic()

    async def _gather(self) -> None:
        """Some instruments spread their points over several frames, and `read` polls only once."""
        usual, longest = LISTEN_FOR
        now = time.monotonic()
        deadline = min(max(now + usual, self._awake_at), now + longest)
        while not (self._stream.whole and self._stream.alive):
            if time.monotonic() >= (self._stream.grown_at + ROUND_OF_FRAMES if self._stream.alive else deadline):
                return
            await asyncio.sleep(LOOK_AGAIN_AFTER)

    def _require_stream(self) -> None:
        if not self._grammar.asked and not self._stream.alive:
            raise self._stream.failure()

    def _tend_stream(self) -> dict[str, Sample]:
        stream = self._stream
        self.poll_within = stream.next_expiry
        self._require_stream()
        due, current = stream.due(), stream.current()
        if self._fresh or self.options.confirm:  # which takes what a poll does not repeat for a doubtful value
            self._fresh = False
            return current
        return due | {key: sample for key, sample in current.items() if sample is UNKNOWN}

    async def _overhear_write(self, key: str, value: Value) -> Sample:
        """The first frame that shows the value, or else one that cannot have been under way."""
        sent_at = time.monotonic()
        while time.monotonic() < sent_at + STREAM_FOLLOWS_WITHIN + min(self.keys.silence, LONGEST_WAIT_FOR_STREAM):
            heard = self._stream.latest.get(key)
            if heard and heard.at > sent_at + (0 if heard.sample.value == value else STREAM_FOLLOWS_WITHIN):
                return heard.sample
            await asyncio.sleep(LOOK_AGAIN_AFTER)
        raise NoAnswer(f"the stream has not shown {key} since")


def _plain(samples: Mapping[str, Sample]) -> Samples:
    """Only a bare value identifies the unit."""
    return {key: s.value if s.quality is Quality.GOOD and s.value is not None else s for key, s in samples.items()}
