"""The OMD601's points on the line, whichever protocol carries them."""

from collections import Counter

from adapters.omd601.ascii_dialogue import AsciiDialogue
from adapters.omd601.dialogue import SELECT_SHOWN, Dialogue
from adapters.omd601.messbus_dialogue import PolledDialogue, StreamDialogue
from adapters.omd601.options import Omd601Options, Protocol
from adapters.omd601.parameters import encode_parameter
from adapters.omd601.points import FORMATS, POINTS, TIME_FORMATS
from adapters.omd601.rows import tailor
from adapters.omd601.values import decode_number, decode_shown
from bridge.contract import (
    ABSENT,
    FAULT,
    UNKNOWN,
    Choice,
    Context,
    Driver,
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

IDENTITY_ATTEMPTS = 3  # a unit that leaves so many unanswered is not asked again while it stays online
LINK_SETTINGS = ("baud", "address", "protocol")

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
        self._points = {point.key: tailor(point, self.options) for point in POINTS}
        self._outdated: set[str] = set()  # by a write to another point: the next poll sees to them
        self._unanswered: Counter[str] = Counter()
        self._refused: set[str] = set()

    async def connect(self) -> Samples:
        self._unanswered.clear()
        return {key: ABSENT for key, point in self._points.items() if point.readable and not self._reaches(point)}

    async def poll(self) -> Samples:
        due = [point for point in self._points.values() if self._is_due(point)]
        samples: dict[str, Value | Sample] = {key: UNKNOWN for key in self._outdated if not self._points[key].readable}
        for point in due or [self._points["value"]]:  # even with nothing to poll, a silent unit must be noticed
            if point.key not in samples:
                samples |= await self.read(point)
        self._outdated.clear()
        return samples

    async def read(self, point: Point) -> Samples:
        if not self._reaches(point):
            return {point.key: ABSENT}
        try:
            samples = await (self._identify(point) if isinstance(point, Text) else self._measure(point))
        except Refused as refusal:
            if point.wire.select not in self._refused:
                self.context.log.warning("cannot read %s: %s", point.key, refusal)
            self._refused.add(point.wire.select)
            return dict.fromkeys(_SHOWN_KEYS if point.key in _SHOWN_KEYS else [point.key], FAULT)
        self._refused.discard(point.wire.select)
        return samples

    def prepare(self, point: Point, value: Value) -> Value:
        parameter = self._parameter(point, value)
        return float(parameter) if isinstance(point, Number) and not point.whole else value

    async def write(self, point: Point, value: Value) -> Receipt:
        self._outdated = self._outdated - {point.key} | set(point.wire.outdates)
        advice = self._advice(point, value)
        try:
            await self._dialogue.command(point.wire.set, self._parameter(point, value))
        except NoAnswer as error:
            if point.key in LINK_SETTINGS:
                raise NoAnswer(f"{error}. The instrument may have taken it. If so: {advice}") from error
            raise
        notes = ["Sent, but nothing is acknowledged in a MessBus stream." * self.options.streamed, advice]
        return Receipt(note=" ".join(filter(None, notes)) or None)

    def _reaches(self, point: Point) -> bool:
        return not self.options.streamed or point.wire.select == SELECT_SHOWN

    def _is_due(self, point: Point) -> bool:
        asked = point.polled or (point.readable and point.key in self._outdated)
        return asked and self._reaches(point) and self.context.wanted(point.key)

    async def _measure(self, point: Point) -> Samples:
        """Noise can look like an error text or a refusal. The instrument's own is still there at a second look."""
        try:
            samples = await self._fetch(point)
            if FAULT not in samples.values():
                return samples
        except Refused:
            pass
        return await self._fetch(point)

    async def _fetch(self, point: Point) -> Samples:
        data = await self._dialogue.fetch(point.wire.select)
        if point.key not in _SHOWN_KEYS:
            return {point.key: self._number(point, data)}
        if not (shown := decode_shown(data)):
            return dict.fromkeys(_SHOWN_KEYS, FAULT)
        value = self._number(self._points["value"], shown.text)
        return {"value": value, "relay_1": shown.relay_1, "relay_2": shown.relay_2}

    def _number(self, point: Point, text: str) -> Value | Sample:
        number = decode_number(text, self.options.time_display(point.key))
        if number is None:
            return FAULT
        if isinstance(point, Number) and point.whole:
            return int(number) if number.is_integer() and number >= 0 else FAULT
        return number

    async def _identify(self, point: Point) -> Samples:
        if self._unanswered[point.key] >= IDENTITY_ATTEMPTS:
            return {point.key: ABSENT}
        try:
            text = await self._dialogue.identify(point.wire.select)
        except NoAnswer:
            self._unanswered[point.key] += 1
            raise
        del self._unanswered[point.key]
        return {point.key: text.strip()}

    def _parameter(self, point: Point, value: Value) -> str:
        width = self._dialogue.longest_parameter
        return encode_parameter(point, value, width=width, display_decimals=self.options.display_decimals)

    def _advice(self, point: Point, value: Value) -> str:
        """What the configuration needs once the instrument has `value`."""
        if point.key == "protocol" and value == "messbus":
            return "Set `protocol: messbus` in this device's configuration, or `messbus_stream` on RS-232."
        if point.key == "protocol" and value != "ascii":
            return "The bridge does not speak this protocol: choose ASCII or MessBus on the front panel to return."
        if point.key in LINK_SETTINGS:
            return f"Set `{point.key}: {value}` in this device's configuration."
        if isinstance(point, Choice) and point.options == tuple(FORMATS):
            if value in TIME_FORMATS:
                return f"Name {TIME_FORMATS[str(value)]} in the `format` option for the measurements that show it."
            if self.options.format:
                return "Take the measurements that no longer show a time out of the `format` option."
        return ""
