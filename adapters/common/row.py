"""The keys that a point has in every profile."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints

from adapters.common.meaning import Meaning, Raw
from bridge.contract import Invalid, Keyword, Level, Listed, NumberType, Quantity, Section, Switch, Whole
from bridge.contract.fields import fold
from bridge.contract.numerals import as_decimal, parse_decimal, parse_raw_number
from bridge.contract.profiles import Mistake, Words

LARGEST_FACTOR = Decimal("1e30")
OTHER = "other"  # among the raw values of `on`: all that are not listed


class Kind(Keyword):
    NUMBER = "number"
    FLAG = "flag"
    CHOICE = "choice"
    TEXT = "text"
    ACTION = "action"


class Pace(Keyword):
    POLL = "poll"
    SETTINGS = "settings"


# Keys that make sense for some kinds only.
_KINDS_WITH = {
    **dict.fromkeys(("scale", "offset", "minimum", "maximum", "step", "decimals", "total", "serve_as"), Kind.NUMBER),
    **dict.fromkeys(("on", "off"), Kind.FLAG),
    "options": Kind.CHOICE,
}


def _numbered(options: object) -> object:
    return {str(index): label for index, label in enumerate(options)} if isinstance(options, list) else options


Exact = Annotated[Decimal, BeforeValidator(parse_decimal)]
RawValues = Annotated[Listed[str], Field(min_length=1)]
_Factor = Annotated[Exact, Field(ge=-LARGEST_FACTOR, le=LARGEST_FACTOR)]
_Address = Annotated[Annotated[Whole, Field(ge=10, le=9999)] | None, BeforeValidator(lambda raw: raw or None)]


class Row(Section):
    """An engine subclasses it with the keys that reach the point, and overrides what its wire decides."""

    label: Words | None = None
    unit: Annotated[str, StringConstraints(strip_whitespace=True, max_length=32)] | None = None
    quantity: Quantity | None = None
    decimals: Annotated[Whole, Field(ge=0, le=15)] | None = None
    total: Switch = False
    group: Words | None = None
    diagnostic: Switch = False
    rare: Switch = False
    note: Words | None = None
    scale: _Factor = Decimal(1)
    offset: _Factor = Decimal(0)
    options: Annotated[dict[str, Words], BeforeValidator(_numbered), Field(min_length=1)] | None = None
    no_value: Listed[str] = ()
    on: RawValues = ("1",)  # the first is the one written
    off: RawValues = ("0",)
    write: Level = Level.NONE
    minimum: Exact | None = None
    maximum: Exact | None = None
    step: Annotated[Exact, Field(gt=0)] | None = None
    readable: Switch = True
    volatile: Switch = False
    read: Pace | None = None
    served_at: _Address = Field(None, alias="register")  # every class has a method of that name
    serve_as: Annotated[NumberType, BeforeValidator(lambda raw: fold(str(raw)))] | None = None

    @property
    def kind(self) -> Kind:
        if self.options:
            return Kind.CHOICE
        return Kind.FLAG if self.model_fields_set & {"on", "off"} else Kind.NUMBER

    @property
    def counts(self) -> range | None:
        """The raw values of a number that is an integer on the wire, and always of the same worth."""
        return None

    @property
    def wide(self) -> bool:
        """Whether a number is an integer of 32 bits or more on the wire."""
        return False

    @property
    def text_keys(self) -> dict[str, Any]:
        """What a `Text` takes beyond any point: `length`, and perhaps `pattern` and `expected`."""
        raise NotImplementedError("an engine with texts tells their length")

    @property
    def point_keys(self) -> dict[str, Any]:
        """What the point takes beyond the keys of every profile."""
        return {}

    def raw_value(self, typed: str) -> Raw:
        """A raw value in `options`, `no_value`, `on` or `off`, as the engine will compare it. May raise `Invalid`."""
        try:
            return typed.strip() if self.kind is Kind.TEXT else parse_raw_number(typed)
        except Invalid:
            return typed.strip()

    @property
    def writable(self) -> bool:
        return self.write is not Level.NONE or self.kind is Kind.ACTION

    @property
    def polled(self) -> bool:
        usual = Pace.SETTINGS if self.writable else Pace.POLL
        return self.readable and self.kind is not Kind.ACTION and (self.read or usual) is Pace.POLL

    @cached_property
    def meaning(self) -> Meaning:
        names: dict[Raw, str | bool] | None = None
        if self.kind is Kind.CHOICE:
            names = {self.raw_value(raw): label for raw, label in (self.options or {}).items()}
        elif self.kind is Kind.FLAG:
            names = {self.raw_value(raw): key == "on" for key, values in self._truths.items() for raw in values}
        no_value = frozenset(map(self.raw_value, self.no_value))
        otherwise = True if self._on_otherwise else None
        return Meaning(scale=self.scale, offset=self.offset, names=names, otherwise=otherwise, no_value=no_value)

    @property
    def _on_otherwise(self) -> bool:
        return self.kind is Kind.FLAG and OTHER in self.on

    @property
    def _truths(self) -> dict[str, tuple[str, ...]]:
        return {"on": tuple(raw for raw in self.on if raw != OTHER), "off": self.off} if self.kind is Kind.FLAG else {}

    def mistakes(self) -> Iterator[Mistake]:
        """Paths begin within the point. `meaning` can be used once there are none."""
        for key, kind in _KINDS_WITH.items():
            if kind is not self.kind and getattr(self, key) != type(self).model_fields[key].default:
                yield (key,), f"only a {kind} takes this key, and the point is of the kind {self.kind}; remove it"
        if abs(self.scale) < 1 / LARGEST_FACTOR:
            yield ("scale",), "expected what one raw count is worth, such as 0.1"
        elif self.kind is Kind.NUMBER and self.writable:
            yield from self._mistakes_in_limits()
        if not self.readable and not self.writable:
            yield ("readable",), "the point can be neither read nor written; add `write: settings`"
        if self.writable and self._on_otherwise and not self._truths["on"]:
            yield ("on",), f"name the raw value to write, as in [1, {OTHER}]"
        yield from self._mistakes_in_raw_values()

    def _mistakes_in_limits(self) -> Iterator[Mistake]:
        if self.minimum is None or self.maximum is None:
            yield ("write",), "a writable number needs limits; add `minimum` and `maximum`, in scaled units"
        elif self.minimum >= self.maximum:
            yield ("maximum",), f"expected more than the minimum, {self.minimum:f}"
        elif self.counts:
            low, high = sorted(as_decimal(end) * self.scale + self.offset for end in (self.counts[0], self.counts[-1]))
            for key, limit in {"minimum": self.minimum, "maximum": self.maximum}.items():
                if not low <= limit <= high:
                    yield (key,), f"its type holds only {low:f} to {high:f}; change the limit, the type or the scale"
            count = abs(self.scale)
            if math.ceil((self.minimum - self.offset) / count) > math.floor((self.maximum - self.offset) / count):
                yield ("maximum",), f"no whole count of {count:f} lies within the limits; change them, or the scale"

    def _mistakes_in_raw_values(self) -> Iterator[Mistake]:
        seen: dict[Raw, str] = {}
        for key, values in {"options": tuple(self.options or ()), **self._truths, "no_value": self.no_value}.items():
            for typed in values:
                path = (key, typed) if key == "options" else (key,)
                try:
                    raw = self.raw_value(typed)
                except Invalid as error:
                    yield path, f"{typed[:40]}: {error}"
                    continue
                if raw in seen and (key == "options" or seen[raw] != key):
                    yield path, f"the raw value {typed} has a meaning in `{seen[raw]}` already; give each value one"
                seen[raw] = key
        labels: dict[str, str] = {}
        for typed, label in (self.options or {}).items():
            if labels.setdefault(label.casefold(), label) != label:
                yield ("options", typed), f"differs from {labels[label.casefold()]} only in letter case; rename it"
