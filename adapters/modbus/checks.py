"""What can be wrong with a Modbus profile, beyond the types of its keys."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from adapters.common import Kind
from adapters.modbus.codec import Float, Integer, WireType
from adapters.modbus.layout import Limits
from adapters.modbus.memory import ADDRESSES, Area, Span
from adapters.modbus.pdu import MOST_REGISTERS_WRITTEN, Function
from adapters.modbus.place import Place
from adapters.modbus.row import WRITE_FUNCTIONS, ModbusRow
from bridge.contract import Invalid
from bridge.contract.profiles import Mistake


def mistakes_in_row(row: ModbusRow) -> Iterator[Mistake]:
    """Paths begin within the point."""
    if len(row.addresses) + bool(row.command) != 1:
        yield (), "expected one of input, holding, coil and discrete, with the address as on the wire, from 0"
        return
    for key, problem in _misplaced_keys(row).items():
        if problem and getattr(row, key) != ModbusRow.model_fields[key].default:
            yield (key,), f"{problem}; remove this key"
    if row.type is WireType.STRING and not row.length:
        yield ("type",), "a string needs its `length` in bytes, two to a register"
    if isinstance(row.codec, Integer) and row.codec.bits.stop > 8 * row.codec.size and not row.is_bit:
        yield ("bits" if row.bits else "bit",), f"a {row.type} has the bits 0 to {8 * row.codec.size - 1}; choose one"
    for area, address in row.addresses.items():
        yield from _mistakes_in_addresses(row, area, address)
        if row.writable:
            yield from _mistakes_in_writing(row, area)


def _misplaced_keys(row: ModbusRow) -> dict[str, str | None]:
    """Keys that some points cannot have, with the reason if this is one."""
    in_registers = "a coil or a discrete input is one bit" if row.is_bit else None
    in_integer = in_registers or (None if "int" in row.type else "only an integer has bits")
    written = None if row.writable else "the point has no `write`"
    of_number = None if row.kind is Kind.NUMBER else f"only a number takes it, and the point is of the kind {row.kind}"
    return {
        "type": None if row.type is WireType.ACTION else in_registers,
        "length": None if row.type is WireType.STRING else "only `type: string` has a length",
        "bit": in_integer,
        "bits": in_integer or (None if row.bit is None else "the point has a `bit` already"),
        "exponent": of_number,
        "own_address": of_number,
        "write_address": written,
        "settle": written or (None if row.is_read else "the point is not read back"),
        "value": None if row.kind is Kind.ACTION and not row.command else "only `type: action` writes a fixed value",
    }


def _mistakes_in_addresses(row: ModbusRow, area: Area, address: int) -> Iterator[Mistake]:
    size = row.codec.size // area.width
    starts = {area.value: (address, size), "write_address": (row.write_address, size), "exponent": (row.exponent, 1)}
    for key, (start, count) in starts.items():
        if start is not None and start + count > len(ADDRESSES):
            cure = area.numbering_hint(start) or "give the address as on the wire, from 0"
            yield (key,), f"addresses end at {ADDRESSES[-1]}; {cure}"


def _mistakes_in_writing(row: ModbusRow, area: Area) -> Iterator[Mistake]:
    registers = row.codec.size // 2
    if area is not area.written_as and row.write_address is None:
        yield (area.value,), f"Modbus cannot write there; give `{area.written_as}` instead, or add a `write_address`"
    if row.write_function and row.write_function not in (functions := WRITE_FUNCTIONS[area.written_as]):
        yield ("write_function",), f"expected {functions[0]} or {functions[1]} for this table"
    elif row.write_function == Function.WRITE_REGISTER and registers > 1:
        yield ("write_function",), f"function 6 writes one register, and this value has {registers}; choose 16"
    if registers > MOST_REGISTERS_WRITTEN:
        yield ("length",), f"one request writes {2 * MOST_REGISTERS_WRITTEN} bytes at most; shorten it"
    if row.is_read_before_writing and not row.readable:
        yield ("readable",), "bits, and values with an exponent, are read before they are written; remove this key"
    if row.own_address and not 0 <= (row.minimum or 0) <= (row.maximum or 0) <= 255:
        yield ("own_address",), "an address is 0 to 255; correct `minimum` and `maximum`"
    for key, raw in _raw_values_written(row).items():
        try:
            row.raw_value(raw)
        except Invalid as error:
            yield (key,), f"{error}; change it, or the type"


def _raw_values_written(row: ModbusRow) -> dict[str, str]:
    """By their key. The limits of an integer are checked for every engine."""
    if row.kind is Kind.ACTION:
        return {"value": row.value}
    limits = {"minimum": row.minimum, "maximum": row.maximum} if isinstance(row.codec, Float) and row.scale else {}
    return {key: f"{(limit - row.offset) / row.scale:.9e}" for key, limit in limits.items() if limit is not None}


def mistakes_between(rows: Mapping[str, ModbusRow], places: Iterable[Place], limits: Limits) -> Iterator[Mistake]:
    places = list(places)
    read = [place for place in places if rows[place.key].is_read]
    for place in read:
        if place.exponent and place.exponent.overlaps(place.own):
            yield ("points", place.key, "exponent"), "that is where the value is; give the address of its power of ten"
        elif place.reach.size > (longest := limits.longest(place.own.area)):
            problem = f"it needs {place.reach} in one request, and `max_read` allows {longest}"
            yield ("points", place.key), f"{problem}; raise that, or correct the point"
    yield from _partial_overlaps(read)
    yield from _shared_bits(p for p in places if rows[p.key].writable and rows[p.key].kind is not Kind.ACTION)


def _partial_overlaps(places: Iterable[Place]) -> Iterator[Mistake]:
    owners: dict[Span, tuple[int, str]] = {}
    for index, place in enumerate(places):
        for span in filter(None, (place.own, place.exponent)):
            owners.setdefault(span, (index, place.key))
    for pair in pairwise(sorted(owners)):
        earlier, later = sorted(pair, key=owners.__getitem__)
        if earlier.overlaps(later):
            problem = f"{later} partly overlaps {earlier}, which {owners[earlier][1]} reads"
            yield ("points", owners[later][1]), f"{problem}; correct an address or a type"


def _shared_bits(places: Iterable[Place]) -> Iterator[Mistake]:
    writers: dict[tuple[Area, int], list[tuple[int, str]]] = {}  # of each byte, with their bits
    for place in places:
        codec, (area, start, _) = place.codec, place.target
        mask = codec.mask.to_bytes(codec.size) if isinstance(codec, Integer) else b"\xff" * codec.size
        others = set()
        for offset, bits in enumerate(place.order.applied_to(mask), start * area.width):
            others |= {key for taken, key in writers.setdefault((area, offset), []) if taken & bits}
            writers[area, offset].append((bits, place.key))
        if others:
            yield ("points", place.key, "write"), f"{min(others)} writes the same bits of {place.target}; keep one"
