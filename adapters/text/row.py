"""The keys of a point in a text profile."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from adapters.common import Kind, Raw, Row
from adapters.text.notation import unescape, wire_number
from adapters.text.patterns import PatternText, compiled
from adapters.text.templates import BLANK, Format, check_blanks
from bridge.contract import Duration, Keyword, Listed, Switch, Whole
from bridge.contract.profiles import Mistake

LONGEST_REQUEST = 256
GROUPS = ("value", "unit", "status")

Request = Annotated[bytes, BeforeValidator(unescape), Field(max_length=LONGEST_REQUEST), AfterValidator(check_blanks)]

_UNITS = Annotated[Listed[str], Field(min_length=1)]
_QUOTED_VALUE = re.compile(rb"""(["'])\{value[^{}]*\}\1""")


class Type(Keyword):
    NUMBER = "number"
    FLAG = "flag"
    STRING = "string"
    ACTION = "action"


class Verdict(Keyword):
    """The qualities that a status can stand for."""

    GOOD = "good"
    UNCERTAIN = "uncertain"
    FAULT = "fault"
    ABSENT = "absent"


_KINDS = {Type.FLAG: Kind.FLAG, Type.STRING: Kind.TEXT, Type.ACTION: Kind.ACTION}


class TextRow(Row):
    type: Type = Type.NUMBER
    ask: Request | None = None
    find: PatternText | None = None
    wire_unit: _UNITS | None = None
    quality: Annotated[dict[str, Verdict], Field(min_length=1)] | None = None
    hexadecimal: Switch = False
    set: Request | None = None
    accepted: PatternText | None = None
    refused: PatternText | None = None
    patience: Annotated[Duration, Field(le=30)] = 0.0
    length: Annotated[Whole, Field(ge=1, le=240)] = 32
    characters: Annotated[str, StringConstraints(pattern="^[ -~]*$", max_length=95)] = ""

    @model_validator(mode="before")
    @classmethod
    def _nothing_to_read_it_by(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("set") and not (keys.get("ask") or keys.get("find")):
            return {"readable": False} | keys
        return keys

    @property
    def kind(self) -> Kind:
        return super().kind if self.options and self.type is not Type.ACTION else _KINDS.get(self.type, super().kind)

    @property
    def asked(self) -> bool:
        return self.ask is not None and self.readable and self.kind is not Kind.ACTION

    @property
    def streamed(self) -> bool:
        return self.ask is None and self.readable and self.kind is not Kind.ACTION

    @property
    def polled(self) -> bool:
        return self.streamed or super().polled

    @property
    def format(self) -> Format:
        """Of `{value}`. Without one, counts that are fractions of the unit are whole."""
        typed = Format.of(self.set or b"", b"value") or Format()
        if typed.spec or self.kind is not Kind.NUMBER:
            return typed
        return Format("X" if self.hexadecimal else "d" if abs(self.scale) < 1 else "")

    @property
    def resolution(self) -> Decimal | None:
        """What the last digit of a written number is worth, in scaled units."""
        return self.format.resolution and self.format.resolution * abs(self.scale)

    @property
    def text_keys(self) -> dict[str, Any]:
        """A written text may hold nothing that could end its parameter or its command."""
        in_quotes = bool(_QUOTED_VALUE.search(self.set or b""))
        signs = "".join(dict.fromkeys("_.+-" + " :/()=%" * in_quotes + self.characters))
        return {
            "length": self.length,
            "pattern": f"[A-Za-z0-9{re.escape(signs)}]{'*' if in_quotes else '+'}",
            "expected": f"letters, digits{', blanks' * (' ' in signs)} and {' '.join(signs.replace(' ', ''))}",
        }

    @property
    def point_keys(self) -> dict[str, Any]:
        return {"staged": self.streamed and self.writable}  # the last frame may be old, so it cannot spare a write

    def raw_value(self, typed: str) -> Raw:
        number = None if self.kind is Kind.TEXT else wire_number(typed.strip(), hexadecimal=self.hexadecimal)
        return typed.strip() if number is None else number

    def mistakes(self) -> Iterator[Mistake]:
        yield from super().mistakes()
        yield from self._mistakes_in_reading()
        yield from self._mistakes_in_writing()
        for key in {"length", "characters"} & self.model_fields_set if self.kind is not Kind.TEXT else ():
            yield (key,), "only a point with `type: string` takes this key"

    def _mistakes_in_reading(self) -> Iterator[Mistake]:
        groups = compiled(self.find).groups if self.find else {}
        if self.ask and Format.of(self.ask, b"value"):
            yield ("ask",), "a request that reads has no {value}; a write is `set`"
        if self.kind is Kind.ACTION and (self.ask or self.find):
            yield (
                ("ask" if self.ask else "find",),
                "an action is not read; its command is `set`, and its reply `accepted`",
            )
        if self.quality and "status" not in groups:
            yield ("quality",), "`find` has no group for it to judge; add one, such as (?P<status>[A-Z])"
        if "status" in groups and not self.quality:
            yield ("find",), "the group status needs `quality`, such as {S: good, U: uncertain}"
        if self.wire_unit and "unit" not in groups:
            yield ("wire_unit",), "`find` has no group to compare it with; add one, such as (?P<unit>[a-z]+)"
        if "unit" in groups and not (self.unit or self.wire_unit):
            yield ("find",), "the group unit needs `unit` or `wire_unit` to compare with"
        for name in groups.keys() - set(GROUPS):
            if name.lower().removesuffix("s") in (group.removesuffix("s") for group in GROUPS):
                yield ("find",), f"the group {name} has no effect; expected value, unit or status, spelt so"
        if groups and "value" not in groups and compiled(self.find).group_count == len(groups.keys() & set(GROUPS)):
            yield ("find",), "no group is left for the value; add one, such as (?P<value>[0-9.]+)"

    def _mistakes_in_writing(self) -> Iterator[Mistake]:
        if self.writable and not self.set:
            yield ("set",), "a writable point needs its command, such as 'VOLT {value:.2f}'; add it"
        elif self.set and not self.writable:
            yield ("set",), "the point is read-only; add `write: settings`"
        elif self.set:
            yield from ((("set",), problem) for problem in self._problems_in_command(self.set))
        if self.accepted and not self.set:
            yield ("accepted",), "it is the reply to `set`, which the point lacks; a reply to `ask` is `find`"
        if self.refused and not self.accepted:
            yield ("refused",), "it needs `accepted`, for the other reply"

    def _problems_in_command(self, command: bytes) -> Iterator[str]:
        blanks = [name for name, _ in BLANK.findall(command)].count(b"value")
        if blanks != (self.kind is not Kind.ACTION):
            yield "an action has no {value}" if self.kind is Kind.ACTION else "expected {value} once, or `type: action`"
        elif self.kind is Kind.NUMBER and self.format.spec.endswith("s"):
            yield "that is a format for text; for a number, use one such as .2f or d"
        elif self.kind is Kind.NUMBER and self.readable and self.format.hexadecimal != self.hexadecimal:
            yield "a value is written as it is read; use both the format X and `hexadecimal: true`, or neither"
        elif self.kind is not Kind.NUMBER and self.format.numeric:
            typed = (*(self.options or ()), *(self.on[:1] + self.off[:1]) * (self.kind is Kind.FLAG))
            if self.kind is Kind.TEXT or any(isinstance(self.raw_value(raw), str) for raw in typed):
                yield "that is a format for numbers, and the point sends text; use {value}"
        if self.kind in (Kind.CHOICE, Kind.FLAG):
            typed = (*(self.options or ()), *self.on, *self.off)
            if not all(raw.isascii() and raw.isprintable() for raw in typed):
                yield "a raw value that is written must be printable ASCII"
