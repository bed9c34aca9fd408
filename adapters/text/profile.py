"""A text profile as an adapter, once its keys agree with each other."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from adapters.text.driver import TextDriver
from adapters.text.examples import as_sent, mistakes_in_examples
from adapters.text.framing import Framer
from adapters.text.grammar import Grammar
from adapters.text.keys import AddressedOptions, NumberedOptions, TextKeys
from adapters.text.notation import CHARACTER_CLASS, quoted
from adapters.text.patterns import compiled
from adapters.text.row import TextRow
from adapters.text.simulator import TextSimulator
from adapters.text.templates import BLANK, Format
from bridge.contract import Adapter, Number, Options, Point
from bridge.contract.profiles import Mistake, ProfileError

_LAST_REPEAT = re.compile(rf"(\\.|{CHARACTER_CLASS}|\.)(?:[*+]|\{{[0-9]*,[0-9]*\}})\??\)*$")


class TextProfile(TextKeys):
    @classmethod
    def inheritance(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Examples still play, but their values need not hold once a scale has been changed."""
        inherited = super().inheritance(keys)
        if isinstance(examples := inherited.get("examples"), list):
            inherited["examples"] = [each | {"values": {}} if isinstance(each, dict) else each for each in examples]
        return inherited

    def build(self, depths: Mapping[str, int]) -> Adapter[Any]:
        points = self.checked_points(depths)
        grammar = Grammar(self)
        if found := [*mistakes_in_examples(grammar), *self._mistakes_in_fences(grammar)]:
            raise ProfileError(*found)
        options = self._options()
        return Adapter(
            **self.nameplate,
            options=options,
            points=tuple(map(_with_step, points)),
            driver=type("TextDriver", (TextDriver,), {"keys": self}),
            simulator=partial(TextSimulator, self),
            example={} if options is Options or "address" in self.defaults else {"address": grammar.address},
        )

    def mistakes(self) -> Iterator[Mistake]:
        if self.frame and _is_endless(self.frame):
            yield ("frame",), "it could end in the middle of a value; let it end with what ends a frame, such as \\r\\n"
        if self.ignore and compiled(self.ignore).search(b""):
            yield ("ignore",), "it fits an empty frame too; let it ask for at least one byte"
        has_replies = any(row.asked or row.accepted for row in self.points.values())
        for key, row in self.points.items():
            if row.streamed and not row.find and has_replies:
                yield ("points", key), "it would take every frame, replies too; add `ask`, or `find` if it is streamed"
        for index, template in enumerate(self.start):
            if Format.of(template, b"value"):
                yield ("start", index), "there is no {value} at the start; type the value itself"
        for path, template in self._requests():
            if Format.of(template, b"checksum") and not self._takes_checksum(template):
                yield path, "{checksum} needs the key `checksum`, with a `find` that fits this request too"

    def _requests(self) -> Iterator[tuple[tuple[str | int, ...], bytes]]:
        yield from ((("start", index), template) for index, template in enumerate(self.start))
        for key, row in self.points.items():
            yield from ((("points", key, name), getattr(row, name)) for name in ("ask", "set") if getattr(row, name))

    def _takes_checksum(self, template: bytes) -> bool:
        request = Grammar(self).request(template, "0")
        frame = request if self.frame else request.removesuffix(self.send_end)
        return self.checksum is not None and not self.checksum.flaw(frame)

    def _mistakes_in_fences(self, grammar: Grammar) -> Iterator[Mistake]:
        fields = [field for key in self.fences if (field := grammar.fields.get(key)) and field.row.asked]
        requests = {grammar.request(field.row.ask or b""): field for field in fields if field.row.find}
        if len(requests) != len(self.fences) or len(requests) > 2:
            yield ("fences",), "expected one or two points, each with an `ask` and a `find` of its own"
        for example in self.examples:
            frames = Framer(grammar.framing).feed(as_sent(grammar, example))
            for request, field in requests.items():
                if request != grammar.request(example.ask or b"") and any(map(field.read, frames)):
                    yield ("fences",), f"the `find` of {field.key} fits another reply too, {quoted(example.frame)}"

    def _options(self) -> type[Options]:
        rows = self.points.values()
        patterns = [self.frame, self.ignore, *(text for row in rows for text in (row.find, row.accepted, row.refused))]
        templates = [
            *(template for _, template in self._requests()),
            *(example.frame + (example.ask or b"") for example in self.examples),
            *(pattern.encode() for pattern in patterns if pattern),
        ]
        specs = [spec for template in templates for name, spec in BLANK.findall(template) if name == b"address"]
        if not specs:
            return Options
        return NumberedOptions if any(Format(spec.decode()).numeric for spec in specs) else AddressedOptions


def _is_endless(frame: str) -> bool:
    last = _LAST_REPEAT.search(frame)
    try:
        return bool(compiled(frame).search(b"") or (last and compiled(last[1]).search(b"5")))
    except ValueError:  # it was no atom after all
        return False


def _with_step(point: Point) -> Point:
    row: TextRow = point.wire
    if isinstance(point, Number) and row.writable and point.step is None and row.resolution:
        return replace(point, step=float(row.resolution))
    return point
