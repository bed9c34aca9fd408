"""The OMD601's points on the line, whichever protocol carries them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from adapters.omd601.advice import advice_after
from adapters.omd601.ascii_dialogue import AsciiDialogue
from adapters.omd601.dialogue import SELECT_SHOWN, Dialogue
from adapters.omd601.messbus_dialogue import PolledDialogue, StreamDialogue
from adapters.omd601.options import Omd601Options, Protocol
from adapters.omd601.parameters import encode_parameter
from adapters.omd601.points import MEASUREMENTS, VALUE
from adapters.omd601.values import decode_number, decode_shown
from bridge.contract import (
    ABSENT,
    FAULT,
    BadReply,
    Context,
    Driver,
    Fence,
    NoAnswer,
    Number,
    Point,
    Receipt,
    Refused,
    Sample,
    Samples,
    Text,
    Value,
)

# A unit that ignores so many requests for a text, while it answers others, is not asked again while it stays online.
IDENTITY_ATTEMPTS = 3
IDENTITY_ATTEMPTS_IF_TOLD_BEFORE = 10
EEPROM_PATIENCE = 1.0

_DIALOGUES: dict[Protocol, type[Dialogue]] = {
    Protocol.ASCII: AsciiDialogue,
    Protocol.MESSBUS: PolledDialogue,
    Protocol.MESSBUS_STREAM: StreamDialogue,
}
_SHOWN_KEYS = ("value", "relay_1", "relay_2")


class Omd601Driver(Driver[Omd601Options]):
    def __init__(self, context: Context[Omd601Options]) -> None:
        super().__init__(context)
        self._dialogue = _DIALOGUES[self.options.protocol](self.line, self.options)
        self._unanswered: Counter[str] = Counter()
        self._lacking: set[str] = set()
        self._told: dict[str, str] = {}

    def fences(self) -> Sequence[Fence[Any]]:
        return self._dialogue.fences()

    async def connect(self) -> Samples:
        self._lacking.clear()
        return {point.key: ABSENT for point in MEASUREMENTS if not self._reaches(point)}

    async def poll(self) -> Samples:
        due = [p for p in MEASUREMENTS if p.polled and self._reaches(p) and self.context.wanted(p.key)]
        samples: dict[str, Value | Sample] = {}
        for point in due or [VALUE]:  # even with nothing to poll, a silent unit must be noticed
            if point.key not in samples:
                samples |= await (self._read_with_retry(point) if samples else self.read(point))
        return samples

    async def read(self, point: Point) -> Samples:
        if not self._reaches(point):
            return {point.key: ABSENT}
        try:
            return await (self._identify(point) if isinstance(point, Text) else self._measure(point))
        except Refused as refusal:
            self.context.log.warning("cannot read %s: %s", point.key, refusal)
            return dict.fromkeys(_SHOWN_KEYS if point.key in _SHOWN_KEYS else [point.key], FAULT)

    def prepare(self, point: Point, value: Value) -> Value:
        self._dialogue.require_heard()
        parameter = self._parameter(point, value)
        return float(parameter) if isinstance(point, Number) and not point.whole else value

    async def write(self, point: Point, value: Value) -> Receipt:
        self._dialogue.require_heard()
        for key in point.wire.outdates:  # beforehand, since the answer may be lost
            self.context.forget(key)
        advice = advice_after(point, value, self.options)
        patience = 0.0 if point.volatile else EEPROM_PATIENCE
        try:
            await self._dialogue.command(point.wire.set, self._parameter(point, value), patience)
        except NoAnswer as error:
            if advice:
                raise NoAnswer(f"{error}. If it has changed: {advice.removesuffix('.')}") from error
            raise
        if self.options.streamed:
            note = f"Sent, but nothing is acknowledged in a MessBus stream. {advice}".rstrip()
            return Receipt(note=note, acknowledged=False)
        return Receipt(note=advice or None)

    def _reaches(self, point: Point) -> bool:
        return not self.options.streamed or point.wire.select == SELECT_SHOWN

    async def _read_with_retry(self, point: Point) -> Samples:
        """A poll is a dozen exchanges. Once the unit has answered, one lost reply need not cost them all."""
        with suppress(NoAnswer):
            return await self.read(point)
        return await self.read(point)

    async def _measure(self, point: Point) -> Samples:
        """Noise can look like an error text or a refusal. The instrument's own is still there at a second look."""
        with suppress(Refused):
            samples = await self._fetch(point)
            if FAULT not in samples.values():
                return samples
        return await self._fetch(point)

    async def _fetch(self, point: Point) -> Samples:
        data = await self._dialogue.fetch(point.wire.select)
        if point.key not in _SHOWN_KEYS:
            return {point.key: self._number(point, data)}
        if shown := decode_shown(data):
            return {"value": self._number(VALUE, shown.text), "relay_1": shown.relay_1, "relay_2": shown.relay_2}
        if self.options.streamed:
            return {"value": self._number(VALUE, data), "relay_1": ABSENT, "relay_2": ABSENT}
        return dict.fromkeys(_SHOWN_KEYS, FAULT)

    def _number(self, point: Point, text: str) -> Value | Sample:
        number = decode_number(text, self.options.time_display(point.key))
        if number is None:
            return FAULT
        if isinstance(point, Number) and point.whole:
            return int(number) if number.is_integer() and number >= 0 else FAULT
        return number

    async def _identify(self, point: Point) -> Samples:
        """The text decides whether this is the right unit, so a new one is believed only when read twice."""
        if point.key in self._lacking:
            return {point.key: ABSENT}
        try:
            text = await self._identity_text(point)
        except NoAnswer as error:
            if isinstance(error, BadReply) or not await self._ignores(point):
                raise
            return {point.key: ABSENT}
        if text != self._told.get(point.key) and text != await self._identity_text(point):
            raise BadReply(f"two readings of {point.key} differ. Check the line for noise")
        del self._unanswered[point.key]
        self._told[point.key] = text
        return {point.key: text}

    async def _identity_text(self, point: Point) -> str:
        with suppress(Refused):  # as a garbled request is
            return (await self._dialogue.identify(point.wire.select)).strip()
        return (await self._dialogue.identify(point.wire.select)).strip()

    async def _ignores(self, point: Point) -> bool:
        with suppress(Refused):
            await self._dialogue.fetch(SELECT_SHOWN)  # is it the command, or the unit?
        self._unanswered[point.key] += 1
        attempts = IDENTITY_ATTEMPTS_IF_TOLD_BEFORE if point.key in self._told else IDENTITY_ATTEMPTS
        if self._unanswered[point.key] >= attempts:
            del self._unanswered[point.key]
            self._lacking.add(point.key)
        return point.key in self._lacking

    def _parameter(self, point: Point, value: Value) -> str:
        width = self._dialogue.longest_parameter
        return encode_parameter(point, value, width=width, display_decimals=self.options.display_decimals)
