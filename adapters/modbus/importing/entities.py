"""Entities as points, with the defaults and the meanings that they have in Home Assistant."""

import re
import struct
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from adapters.modbus.importing.document import Entry
from adapters.modbus.pdu import MOST_REGISTERS, Function
from adapters.modbus.row import LONGEST_SETTLING
from bridge.contract import Invalid, Quantity, proper_unit, quantity_of

Keys: TypeAlias = dict[str, Any]

MOST_REPEATS = 255

_AREAS = {"holding": "holding", "holdings": "holding", "input": "input"}
_AREAS |= {"coil": "coil", "coils": "coil", "discrete_input": "discrete"}
_MULTIPLE_WRITES = {"holdings": Function.WRITE_REGISTERS, "coils": Function.WRITE_COILS}
_ORDERS = {"none": "ABCD", "byte": "BADC", "word": "CDAB", "word_byte": "DCBA"}
_LETTERS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q"}
_LETTERS |= {"float16": "e", "float32": "f", "float64": "d"}
_TYPES = {letter: name for name, letter in _LETTERS.items()} | {"l": "int32", "L": "uint32"}
_STRUCTURE = re.compile(r"([<>!])((?:[0-9]{0,3}[xsbBhHiIlLqQefd])+)")
# Classes that a unit does not tell, with the units, or the quantities of those, that each goes with.
_CLASSES: dict[str, tuple[object, ...]] = {
    **dict.fromkeys(("humidity", "battery", "moisture"), ("%",)),
    **dict.fromkeys(("water", "gas", "volume"), (Quantity.VOLUME,)),
    "power_factor": ("%", ""),
    "ph": ("",),
    "carbon_dioxide": ("ppm",),
    "wind_direction": ("°",),
    "wind_speed": (Quantity.SPEED,),
    "precipitation": (Quantity.DISTANCE,),
}


def sensor(entity: Entry, note: Callable[[str], None]) -> Iterator[Keys]:
    """Each of these gives a point for each value of the entity, or raises `Invalid`."""
    area, start = _chosen(entity, "input_type", "holding", _AREAS), entity.whole("address")
    data_type = entity.text("data_type", "int16")
    structure = _structure(entity, data_type)
    order = "DCBA" if structure.startswith("<") else _chosen(entity, "swap", "none", _ORDERS)
    numbers: Keys | None = None
    for offset, letter, size in _fields(structure):
        keys: Keys = {area: start + offset // 2}
        if letter in "bB":
            keys |= {"type": "int16" if letter == "b" else "uint16", "bits": "0-7" if offset % 2 else "8-15"}
        elif offset % 2:
            raise Invalid("a value in its `structure` begins in the middle of a register")
        else:
            keys |= {"type": "string", "length": size} if letter == "s" else {"type": _TYPES[letter]}
            if order != "ABCD" and (letter != "s" or data_type == "string"):
                keys["word_order"] = order
        if letter != "s":
            numbers = numbers or _number_keys(entity, note, whole="int" in data_type)
            keys |= numbers | _no_value(entity, letter, note)
        yield keys


def binary_sensor(entity: Entry, note: Callable[[str], None]) -> Iterator[Keys]:
    area, start = _chosen(entity, "input_type", "coil", _AREAS), entity.whole("address")
    keys: Keys = {"bit": 0} if area in ("holding", "input") else {}
    if entity.get("device_class") in ("problem", "running"):
        keys["quantity"] = entity.text("device_class")
    for index in range(_repeats(entity)):
        yield {area: start + index, **keys}


def switch(entity: Entry, note: Callable[[str], None]) -> Iterator[Keys]:
    area, target = _chosen(entity, "write_type", "holding", _AREAS), entity.whole("address")
    write_type = entity.text("write_type", "holding")
    verify = entity.take("verify")
    verify = verify if isinstance(verify, Entry) else Entry(entity.line)
    source, address = _chosen(verify, "input_type", write_type, _AREAS), verify.whole("address", target)
    keys: Keys = {source: address, "write": "settings", "read": "poll"}
    if (source in ("coil", "discrete")) != (area == "coil"):
        note("skipped `verify`, since a point cannot be both a coil and a register")
        keys, verify = {area: target, "write": "settings", "readable": False}, Entry(entity.line)
    elif (source, address) != (area, target):
        keys["write_address"] = target
    for key, usual in {"on": 1, "off": 0}.items():
        command = entity.whole(f"command_{key}", usual)
        values = list(dict.fromkeys([min(command, 1) if area == "coil" else command, *verify.wholes(f"state_{key}")]))
        if area != "coil" or values != [usual]:
            keys[key] = values[0] if len(values) == 1 else values
    if write_type in _MULTIPLE_WRITES:
        keys["write_function"] = int(_MULTIPLE_WRITES[write_type])
    if delay := verify.whole("delay", 0):
        keys["settle"] = f"{min(delay, LONGEST_SETTLING)}s"
    yield keys | ({"volatile": True} if area == "coil" else {})


CONVERTERS = {"sensors": sensor, "binary_sensors": binary_sensor, "switches": switch, "lights": switch, "fans": switch}


def _chosen(entity: Entry, key: str, default: str, meanings: dict[str, str]) -> str:
    word = entity.text(key, default)
    if word not in meanings:
        raise Invalid(f"`{key}`: expected one of: {', '.join(meanings)}")
    return meanings[word]


def _repeats(entity: Entry) -> int:
    further = entity.whole("slave_count", 0) or entity.whole("virtual_count", 0)
    if not 0 <= further <= MOST_REPEATS:
        raise Invalid(f"it repeats more than {MOST_REPEATS} times")
    return further + 1


def _structure(entity: Entry, data_type: str) -> str:
    """Its registers, as a format of Python's `struct`."""
    count = entity.whole("count", 0)
    if data_type == "custom":
        structure = entity.text("structure").replace(" ", "")
        if not _STRUCTURE.fullmatch(structure) or not 0 < struct.calcsize(structure) <= 2 * MOST_REGISTERS:
            raise Invalid("its `structure` is not one of numbers and texts that begins with > or <")
        return structure
    if data_type == "string":
        if not 0 < count <= MOST_REGISTERS:
            raise Invalid(f"a string needs a `count` of 1 to {MOST_REGISTERS}")
        return f">{2 * count}s"
    letter = _LETTERS.get(f"{data_type}{16 * (count or 1)}") or _LETTERS.get(data_type)  # `int` is an older name
    if not letter:
        raise Invalid(f"`data_type`: expected one of: {', '.join(_LETTERS)}, string, custom")
    if count and 2 * count != struct.calcsize(f">{letter}"):
        raise Invalid(f"its `count` does not fit {data_type}")
    return f">{_repeats(entity)}{letter}"


def _fields(structure: str) -> Iterator[tuple[int, str, int]]:
    """The offset, the letter and the size of each value."""
    offset = 0
    for digits, letter in re.findall("([0-9]*)([a-zA-Z])", structure):
        count = int(digits or 1)
        for size in [count] if letter in "sx" else [struct.calcsize(f">{letter}")] * count:
            if letter != "x":
                yield offset, letter, size
            offset += size


def _number_keys(entity: Entry, note: Callable[[str], None], *, whole: bool) -> Keys:
    unit, named = proper_unit(entity.text("unit_of_measurement")), entity.text("device_class")
    keys: Keys = {"scale": entity.number("scale", 1), "offset": entity.number("offset", 0), "unit": unit}
    keys = {key: value for key, value in keys.items() if value != {"scale": 1, "offset": 0, "unit": ""}[key]}
    keys["decimals"] = entity.whole("precision", 0 if whole else 2)
    if {unit, quantity_of(unit)} & set(_CLASSES.get(named, ())):
        keys["quantity"] = named
    elif named and (quantity := _quantity(named)) is None:
        note(f"skipped `device_class: {named}`, which the bridge does not have")
    elif named and quantity is not quantity_of(unit):
        note(f"skipped `device_class: {named}`, which does not go with {f'the unit {unit}' if unit else 'no unit'}")
    state_class = entity.text("state_class", "measurement").lower()
    if state_class == "total_increasing":
        keys["total"] = True
    elif state_class != "measurement":
        note(f"skipped `state_class: {state_class}`, since only what never falls is a `total`")
    return keys


def _quantity(device_class: str) -> Quantity | None:
    try:
        return Quantity(device_class.removeprefix("atmospheric_"))
    except ValueError:
        return None


def _no_value(entity: Entry, letter: str, note: Callable[[str], None]) -> Keys:
    """Home Assistant compares the decoded value with `nan_value`, and with its negative."""
    if entity.get("nan_value") is None:
        return {}
    marker = entity.whole("nan_value")
    held = [number for number in dict.fromkeys((marker, -marker)) if _holds(f">{letter}", number)]
    if not held:
        note("skipped `nan_value`, which no value of this type equals")
    return {"no_value": held} if held else {}


def _holds(structure: str, number: int) -> bool:
    try:
        return bool(struct.unpack(structure, struct.pack(structure, number))[0] == number)
    except (struct.error, OverflowError):
        return False
