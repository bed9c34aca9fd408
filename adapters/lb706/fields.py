"""Where a point's value lies in a reply, and how it is coded there. A point's `wire` is one of these."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from ipaddress import IPv4Address
from typing import ClassVar, cast

from adapters.lb706.commands import FIRST_FIRMWARE, Answer, Command, Version
from bridge.contract import ABSENT, FAULT, UNKNOWN, Choice, Flag, Number, Point, Refused, Sample, Samples, Value

FRAGMENT = 3


@dataclass(frozen=True)
class Word:
    """One field of the reply to `read`, and the command that changes it.

    For what cannot be read, `read` is a command that the panel has if it has `write`.
    """

    read: Command
    write: Command | None = None
    _: KW_ONLY
    at: int = 1
    index: bytes = b""  # which of several, where a command serves more than one

    @property
    def size(self) -> int:
        return self.read.widths[self.at]


@dataclass(frozen=True)
class Field:
    """A whole word, as a number in text. The subclasses are the other codings."""

    word: Word
    _: KW_ONLY
    since: Version = FIRST_FIRMWARE

    needs_old: ClassVar[bool] = False  # whether `encode` must know what the word holds now

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        return str(int.from_bytes(octets))

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        raise NotImplementedError(f"{point.key} cannot be written")

    def requests(self, octets: bytes) -> list[bytes]:
        """The data of each request that it takes to write the word."""
        return [self.word.index + octets]


@dataclass(frozen=True)
class Bits(Field):
    """A flag, a choice or a small number within a word. Writing keeps the word's other bits."""

    lowest: int
    width: int = 1
    _: KW_ONLY
    values: tuple[Value, ...] = ()  # by code, where that is not the point's own order
    otherwise: Value | Sample = FAULT

    needs_old = True

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        code = (int.from_bytes(octets) & self._mask) >> self.lowest
        return dict(enumerate(self._values(point))).get(code, self.otherwise)

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        code = self._values(point).index(value)
        return (int.from_bytes(old) & ~self._mask | code << self.lowest).to_bytes(len(old))

    @property
    def _mask(self) -> int:
        return ((1 << self.width) - 1) << self.lowest

    def _values(self, point: Point) -> tuple[Value, ...]:
        if self.values:
            return self.values
        if isinstance(point, Choice):
            return point.options
        return (False, True) if isinstance(point, Flag) else tuple(range(2**self.width))


@dataclass(frozen=True, kw_only=True)
class Scaled(Field):
    """A number that is `times` / `per` of the point's unit. One beyond the point's limits is a fault."""

    times: int = 1
    per: int = 1
    signed: bool = False

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        assert isinstance(point, Number)
        count = int.from_bytes(octets, signed=self.signed) * self.times
        value = count if point.whole else count / self.per
        if point.minimum is None or point.maximum is None:
            return value
        return value if point.minimum <= value <= point.maximum else FAULT

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        return round(cast(float, value) * self.per / self.times).to_bytes(self.word.size, signed=self.signed)


class DefaultPressure(Field):
    """The vendor does not give the coding. The three likely ones have ranges apart, so the value held tells which."""

    needs_old = True
    _LOWEST, _HIGHEST = 690, 1200
    _CODINGS = ((690, 1200), (6900, 12000), (0, 255))  # what each holds for the lowest and the highest pressure

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        if not (coding := self._coding(octets)):
            return FAULT
        low, high = coding
        return round(self._LOWEST + (int.from_bytes(octets) - low) * (self._HIGHEST - self._LOWEST) / (high - low), 1)

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        if not (coding := self._coding(old)):
            raise Refused("the panel holds its default pressure in an unknown coding; set it once on the keypad")
        low, high = coding
        share = (cast(float, value) - self._LOWEST) / (self._HIGHEST - self._LOWEST)
        return round(low + share * (high - low)).to_bytes(len(old))

    def _coding(self, octets: bytes) -> tuple[int, int] | None:
        return next(((low, high) for low, high in self._CODINGS if low <= int.from_bytes(octets) <= high), None)


@dataclass(frozen=True)
class Characters(Field):
    """A text that a space or a NUL ends. It is written in fragments, each behind its entry's and its own number."""

    entry: int

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        text = octets.replace(b"\0", b" ").partition(b" ")[0].decode("latin-1")
        return text if text.isascii() and text.isprintable() else FAULT

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        return f"{value} ".encode()  # the last fragment has room for the space even after the longest text

    def requests(self, octets: bytes) -> list[bytes]:
        fragments = (octets[start : start + FRAGMENT].ljust(FRAGMENT) for start in range(0, len(octets), FRAGMENT))
        return [bytes([self.entry << 4 | number]) + fragment for number, fragment in enumerate(fragments)]


class Digits(Field):
    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        return str(value).encode()


class Address(Field):
    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        return str(IPv4Address(octets))

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        return IPv4Address(value).packed


class Trigger(Field):
    """An action: its command has no data."""

    def encode(self, point: Point, value: Value, old: bytes) -> bytes:
        return b""


class Release(Field):
    """A firmware version and its revision."""

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        return ".".join(map(str, octets))


@dataclass(frozen=True)
class Month(Field):
    """Years since `first_year` in the high four bits, and months since January in the low ones."""

    first_year: int

    def decode(self, point: Point, octets: bytes) -> Value | Sample:
        years, months = divmod(octets[0], 16)
        return f"{self.first_year + years}-{months + 1:02}" if months < 12 else FAULT


def samples_in(answer: Answer, located: Iterable[tuple[Point, Field]], firmware: Version) -> Samples:
    return {point.key: _sample(answer, point, field, firmware) for point, field in located}


def _sample(answer: Answer, point: Point, field: Field, firmware: Version) -> Value | Sample:
    if firmware < field.since:
        return ABSENT
    if not point.readable:
        return UNKNOWN  # the answer tells only that the panel has it
    return field.decode(point, answer.fields[field.word.at]) if field.word.at < len(answer.fields) else FAULT
