"""One point on the wire: what a frame says of it, and how a value of it is written."""

from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple

from adapters.common import Kind
from adapters.text.framing import Frame
from adapters.text.notation import decode, quoted, wire_number
from adapters.text.patterns import Match, compiled
from adapters.text.row import GROUPS, TextRow, Verdict
from bridge.contract import ABSENT, FAULT, Invalid, Quality, Sample, Value, proper_unit

MOST_MOVED_BY_FORMAT = 0.01


class Finding(NamedTuple):
    sample: Sample
    why: str = ""  # it is not good
    understood: bool = True  # if not, the frame may be noise, or the answer to something else

    def __str__(self) -> str:
        value, quality = self.sample
        words = [quality.label] * (quality is not Quality.GOOD) + [shown(value)] * (value is not None)
        return " ".join(words) + f" ({self.why})" * bool(self.why)


def shown(value: Value | None) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


class Outcome(StrEnum):
    """Of a write, going by its reply."""

    ACCEPTED = auto()
    REFUSED = auto()
    UNKNOWN = auto()


MISSED = Finding(FAULT, "`find` misses the reply", understood=False)


class Field:
    def __init__(self, key: str, row: TextRow, address: str) -> None:
        self.key = key
        self.row = row
        self.accepted = compiled(row.accepted, address) if row.accepted else None
        self._refused = compiled(row.refused, address) if row.refused else None
        self._find = compiled(row.find, address) if row.find else None
        self._groups = self._find.groups if self._find else {}
        spare = set(range(1, self._find.group_count + 1) if self._find else ())
        self._value_group = self._groups.get("value") or min(spare - set(map(self._groups.get, GROUPS)), default=0)
        units = row.wire_unit or (row.unit or "", proper_unit(row.unit or ""))
        self._units = {"".join(unit.split()) for unit in units}
        self._numeric = row.kind is not Kind.TEXT and not any(isinstance(raw, str) for raw in row.meaning.names or ())
        self._verdicts = {status.strip(): verdict for status, verdict in (row.quality or {}).items()}

    def read(self, frame: Frame) -> Finding | None:
        """None if the frame does not speak of the point."""
        match = self._find.search(frame.data) if self._find else None
        if self._find and not match:
            return None
        start, end = match.span(self._value_group) if match else (0, len(frame.data))
        status, unit = self._group(match, "status"), self._group(match, "unit")
        if unit is not None and "".join(decode(unit).split()) not in self._units:
            return Finding(ABSENT, f"the unit is {quoted(unit.strip())}")
        verdict = self._verdicts.get(decode(status or b""), Verdict.FAULT) if self._verdicts else Verdict.GOOD
        why = "" if verdict is Verdict.GOOD else f"the status is {quoted(status or b'')}"
        if verdict in (Verdict.FAULT, Verdict.ABSENT):
            return Finding(FAULT if verdict is Verdict.FAULT else ABSENT, why)
        finding = self._interpret(frame.data[start:end])
        if finding.sample.value is None:
            return finding
        if unit is None and "unit" in self._groups:
            return Finding(FAULT, "it has no unit")
        if frame.junk and not frame.data[:start].strip() and self._may_be_cut_short(decode(frame.data[start:end])):
            why = f"{quoted(frame.junk)} came ahead of it, and may have been its beginning"
        return Finding(Sample(finding.sample.value, Quality.UNCERTAIN), why) if why else finding

    def outcome(self, frame: Frame) -> Outcome:
        if self._refused and self._refused.search(frame.data):
            return Outcome.REFUSED
        return Outcome.ACCEPTED if self.accepted and self.accepted.search(frame.data) else Outcome.UNKNOWN

    def spliced(self, data: bytes, text: str) -> bytes:
        """The frame as it would be with `text` for the value."""
        match = self._find and self._find.search(data)
        start, end = match.span(self._value_group) if match else (0, len(data.rstrip()))
        return data if (self._find and not match) or start < 0 else data[:start] + text.encode() + data[end:]

    def render(self, value: Value) -> str:
        """What stands for `{value}`."""
        row = self.row
        if row.kind is Kind.TEXT:
            return row.format.text(str(value))
        raw = row.meaning.raw(value)
        if row.kind is Kind.NUMBER or row.format.numeric:
            return row.format.number(Decimal(raw))
        as_typed = next(typed for typed in row.options or (*row.on, *row.off) if row.raw_value(typed) == raw)
        return row.format.text(as_typed.strip())

    def narrowed(self, value: Value) -> Value:
        """A number as its format lets it through. Raises `Invalid`."""
        row = self.row
        raw = wire_number(self.render(value).strip(), hexadecimal=row.format.hexadecimal)
        sent = FAULT if raw is None else row.meaning.sample(raw)
        if not isinstance(sent, int | float) or not isinstance(value, int | float):
            raise Invalid(f"the instrument would be sent {self.render(value)}, which stands for no value")
        if row.minimum is not None and row.maximum is not None and not float(row.minimum) <= sent <= float(row.maximum):
            raise Invalid(f"it would be sent as {sent:g}, which is out of range")
        if abs(sent - value) > MOST_MOVED_BY_FORMAT * abs(value):
            raise Invalid(f"it would be sent as {sent:g}; write that, if it is near enough")
        return sent

    def _group(self, match: Match | None, name: str) -> bytes | None:
        return match[self._groups[name]] if match and name in self._groups else None

    def _interpret(self, data: bytes) -> Finding:
        text, meaning = decode(data), self.row.meaning
        raw = self.row.raw_value(text)
        if not text or raw in meaning.no_value:
            return Finding(FAULT, f"{quoted(data)} is in `no_value`" if text else "it is empty")
        if isinstance(raw, str) and self._numeric:
            return Finding(FAULT, f"{quoted(data)} is not a number", understood=False)
        if self.row.kind is Kind.TEXT and not text.replace("\t", "").isprintable():
            return Finding(FAULT, f"{quoted(data)} is not printable", understood=False)
        value = meaning.sample(raw)
        if isinstance(value, Sample):
            return Finding(
                value, f"{quoted(data)} is {'not listed' if meaning.names else 'too large'}", understood=False
            )
        return Finding(Sample(value, Quality.GOOD))

    def _may_be_cut_short(self, text: str) -> bool:
        """Nothing goes ahead of a sign, and a listed value is whole unless another ends like it."""
        if self.row.meaning.names is None:
            return not (self.row.kind is Kind.NUMBER and text.startswith(("+", "-")))
        listed = (typed.strip() for typed in self.row.options or (*self.row.on, *self.row.off))
        return any(typed.endswith(text) and typed != text for typed in listed)
