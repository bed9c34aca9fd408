"""The key `examples`: frames as the instrument sends them, held against the values that they should give."""

import math
import re
from collections.abc import Iterator

from adapters.common import Kind
from adapters.text.field import Field, Finding, Outcome, shown
from adapters.text.framing import Framer
from adapters.text.grammar import Grammar
from adapters.text.keys import Example
from adapters.text.notation import quoted, wire_number
from adapters.text.templates import BLANK, Format, with_address
from bridge.contract import Quality
from bridge.contract.profiles import Mistake

_TRUTHS = {"on": "true", "yes": "true", "1": "true", "off": "false", "no": "false", "0": "false"}


def as_sent(grammar: Grammar, example: Example) -> bytes:
    """With the unit's address, and with its end if it is a line that was typed without."""
    data = with_address(example.frame, grammar.address)
    end = b"" if grammar.framing.pattern or data.endswith((b"\r", b"\n")) else b"\r\n"
    return (signed(grammar, data) if Format.of(example.frame, b"address") else data) + end


def signed(grammar: Grammar, data: bytes) -> bytes:
    if not (checksum := grammar.framing.checksum):
        return data
    frame = data if grammar.framing.pattern else data.rstrip(b"\r\n")
    return checksum.signed(frame) + data[len(frame) :]


def command_in(grammar: Grammar, request: bytes) -> tuple[Field, str] | None:
    """The point that a request writes, and the text of its value. Of several, the one that leaves least to it."""
    found = []
    for field in grammar.fields.values():
        parts = BLANK.split(with_address(field.row.set or b"", grammar.address).removesuffix(grammar.keys.send_end))
        blanks = [b"(.*?)" if name == b"value" else b".{1,8}" for name in parts[1::3]]
        pattern = b"".join(re.escape(text) + blank for text, blank in zip(parts[::3], [*blanks, b""], strict=True))
        if field.row.set and (match := re.fullmatch(pattern + re.escape(grammar.keys.send_end), request, re.DOTALL)):
            found.append((field, b"".join(match.groups()).decode("latin-1")))
    return min(found, key=lambda command: len(command[1]), default=None)


def mistakes_in_examples(grammar: Grammar) -> Iterator[Mistake]:
    for index, example in enumerate(grammar.keys.examples):
        if example.values:
            yield from ((("examples", index, *path), problem) for path, problem in _mistakes(grammar, example))


def _mistakes(grammar: Grammar, example: Example) -> Iterator[Mistake]:
    frames = Framer(grammar.framing).feed(as_sent(grammar, example))
    request = example.ask and grammar.request(example.ask)
    if len(frames) != 1:
        yield ("frame",), f"expected one whole frame, but this has {len(frames)}; check its end, and the key `frame`"
    elif frames[0].flaw:
        yield ("frame",), f"it gives nothing: {frames[0].flaw}"
    elif not request or request in grammar.asked:
        findings = grammar.in_reply(request, frames[0]) if request else grammar.in_stream(frames[0])
        for key, expected in example.values.items():
            if key not in findings:
                yield ("values", key), _why_not_found(grammar, key, example)
            elif not _agrees(expected, findings[key], grammar.fields[key]):
                yield ("values", key), f"the frame gives {findings[key]}, not {expected[:60]}"
    elif command := command_in(grammar, request):
        field, outcome = command[0], command[0].outcome(frames[0])
        if outcome is Outcome.UNKNOWN and not field.row.refused:
            outcome = Outcome.REFUSED
        if example.values != {field.key: outcome}:
            yield ("values",), f"the frame gives {{{field.key}: {outcome}}}"
    else:
        yield ("ask",), f"no point has {quoted(example.ask or b'')} for its `ask` or `set`"


def _why_not_found(grammar: Grammar, key: str, example: Example) -> str:
    if key not in grammar.fields:
        return f"there is no such point; expected one of: {', '.join(grammar.fields)}"
    row = grammar.fields[key].row
    if row.streamed:
        return "the point is streamed; remove the example's `ask`" if example.ask else "its `find` misses the frame"
    return f"give the example the point's request: `ask: {quoted(row.ask or row.set or b'')}`"


def _agrees(expected: str, finding: Finding, field: Field) -> bool:
    """`expected` is a good value, a quality, or a quality and a value."""
    value, quality = finding.sample
    if value is None:
        return expected.lower() == quality.label
    if quality is not Quality.GOOD:
        label, _, expected = expected.partition(" ")
        if label.lower() != quality.label:
            return False
    if field.row.kind is Kind.NUMBER:
        number = wire_number(expected.strip())
        return number is not None and isinstance(value, int | float) and math.isclose(number, value, rel_tol=1e-12)
    return (_TRUTHS.get(expected.lower(), expected.lower()) if field.row.kind is Kind.FLAG else expected) == shown(
        value
    )
