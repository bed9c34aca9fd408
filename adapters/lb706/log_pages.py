"""The records in a page of the logger's memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from adapters.lb706 import times
from adapters.lb706.repeated_hour import Span, place
from bridge.contract import DamagedPage, LogRecord

FREE = 0xFF
LONGEST_INTERVAL = 64799  # minutes

_IN_USE = (0x00, 0x01)  # open, closed
_TRAILER = 0xFF
_CONTROL_LENGTH = 7
# The bits of a control record's first byte. The lowest two choose the temperatures' coding.
_CONTROL = 1 << 7
_UNDEFINED = 1 << 6
_WITH_TEMPERATURE_2 = 1 << 5
_NO_PRESSURE = 1 << 4
_NO_HUMIDITY = 1 << 3
_NO_TEMPERATURE = 1 << 2


@dataclass(frozen=True, kw_only=True)
class _Coding:
    """An error bit, then a count. A value outside the limits is an error too."""

    bits: int  # of the count
    per: int
    limits: tuple[float, float]
    signed: bool = False
    offset: int = 0

    def decode(self, bits: str) -> float | None:
        count = int(bits[1:], 2) - (2**self.bits if self.signed and bits[1] == "1" else 0)
        value = (count - self.offset) / self.per
        return value if bits[0] == "0" and self.limits[0] <= value <= self.limits[1] else None


_NARROW, _WIDE = (-40, 85), (-200, 550)
_HUMIDITY = _Coding(bits=10, per=10, limits=(0, 100))
_PRESSURE = _Coding(bits=14, per=10, limits=(0, 1638.3))
_TEMPERATURES = (
    _Coding(bits=11, per=10, limits=_NARROW, signed=True),
    _Coding(bits=14, per=100, limits=_NARROW, offset=4000),
    _Coding(bits=14, per=10, limits=_WIDE, signed=True),
    _Coding(bits=17, per=100, limits=_WIDE, signed=True),
)


class _Run:
    """What a control record says about the measurement records after it."""

    def __init__(self, record: bytes, zone: tzinfo | None, after: Span | None) -> None:
        header, temperature = record[0], _TEMPERATURES[record[0] & 0b11]
        columns = (
            ("humidity", _HUMIDITY, not header & _NO_HUMIDITY),
            ("pressure", _PRESSURE, not header & _NO_PRESSURE),
            ("temperature", temperature, not header & _NO_TEMPERATURE),
            ("temperature_2", temperature, header & _WITH_TEMPERATURE_2),
        )
        self._codings = {key: coding for key, coding, logged in columns if logged}
        self._zone = zone
        self.length = sum(1 + coding.bits for coding in self._codings.values()) // 8 + 1  # with the leading zero bit
        self.span = Span(times.unix_times(int.from_bytes(record[1:5]), zone), 60 * int.from_bytes(record[5:]), after)

    def take(self, record: bytes) -> LogRecord:
        span = self.span
        if span.records and not 1 <= span.interval // 60 <= LONGEST_INTERVAL:
            raise DamagedPage(f"a control record has an interval of {span.interval // 60} min")
        # Counted on in Unix time, since the panel keeps its pace through a change to or from summer time.
        elapsed = span.records * span.interval
        span.records += 1
        bits, values = "".join(f"{octet:08b}" for octet in record)[1:], {}
        for key, coding in self._codings.items():
            values[key], bits = coding.decode(bits[: 1 + coding.bits]), bits[1 + coding.bits :]
        return LogRecord(times.moment(span.starts[0] + elapsed, self._zone), values, wire=(span, elapsed))


def decode_page(page: bytes, zone: tzinfo | None) -> tuple[LogRecord, ...]:
    """The records in the order in which they are stored. Raises `DamagedPage` with those before the damage."""
    if page[0] == FREE:
        return ()
    if page[0] not in _IN_USE:
        raise DamagedPage(f"its header is {page[0]:02X}, which is neither open, closed nor free")
    records = []
    try:
        for record in _records(page, zone):
            if record.values:
                records.append(record)
    except DamagedPage as damage:
        raise DamagedPage(str(damage), tuple(settle_times(records, zone))) from None
    return tuple(settle_times(records, zone))


def settle_times(records: Sequence[LogRecord], zone: tzinfo | None) -> list[LogRecord]:
    """The more pages the records come from, the fewer of those in a repeated hour stay in doubt."""
    starts, guessed = place(list(dict.fromkeys(record.wire[0] for record in records)))

    def settled(record: LogRecord, span: Span, elapsed: int) -> LogRecord:
        if len(span.starts) == 1:
            return record
        return replace(record, time=times.moment(starts[span] + elapsed, zone), time_in_doubt=span in guessed)

    return [settled(record, *record.wire) for record in records]


def _records(page: bytes, zone: tzinfo | None) -> Iterator[LogRecord]:
    run: _Run | None = None
    at = 1
    while page[at] != _TRAILER:
        if page[at] & _CONTROL:
            if page[at] & _UNDEFINED:
                raise DamagedPage(f"the control record at byte {at} has the unknown header {page[at]:02X}")
            run = _Run(_record(page, at, _CONTROL_LENGTH), zone, after=run.span if run else None)
            at += _CONTROL_LENGTH
        elif run:
            yield run.take(_record(page, at, run.length))
            at += run.length
        else:
            raise DamagedPage("it does not begin with a control record, so its layout and times are unknown")


def _record(page: bytes, at: int, length: int) -> bytes:
    if at + length >= len(page):
        raise DamagedPage(f"the record at byte {at} leaves no room for the page's end mark")
    return page[at : at + length]
