"""A profile's row as a point of the point model."""

import math
from decimal import Decimal
from typing import Any

from adapters.common.row import Kind, Row
from bridge.contract import Action, Choice, Flag, Level, Number, Point, Text, proper_unit, quantity_of

MOST_DECIMALS = 6  # that follow from a scale


def point_from(key: str, row: Row, register: int) -> Point:
    """The point's `wire` is its row."""
    label = row.label or key[0].upper() + key[1:].replace("_", " ")
    unit = proper_unit(row.unit) if row.unit else None
    shared: dict[str, Any] = {
        "register": register,
        "poll": row.polled,
        "write": row.write,
        "readable": row.readable,
        "volatile": row.volatile,
        "group": row.group or ("Settings" if row.writable else "Measurements"),
        "quantity": row.quantity or (quantity_of(unit, total=row.total) if row.kind is Kind.NUMBER else None),
        "total": row.total,
        "diagnostic": row.diagnostic,
        "rare": row.rare,
        "note": row.note or "",
        "unit": unit,
        "wire": row,
        **row.point_keys,
    }
    match row.kind:
        case Kind.NUMBER:
            return Number(key, label, **shared, **_number_keys(row))
        case Kind.FLAG:
            return Flag(key, label, **shared)
        case Kind.CHOICE:
            return Choice(key, label, **shared, options=tuple(dict.fromkeys((row.options or {}).values())))
        case Kind.TEXT:
            return Text(key, label, **shared, **row.text_keys)
        case Kind.ACTION:
            shared.update(write=Level.SETTINGS if row.write is Level.NONE else row.write, readable=False)
            return Action(key, label, **shared)


def _number_keys(row: Row) -> dict[str, Any]:
    minimum, maximum, step, decimals = row.minimum, row.maximum, row.step, row.decimals
    if row.counts:
        count = abs(row.scale)
        if decimals is None:
            decimals = min(max(_places(count), _places(row.offset)), MOST_DECIMALS)
        if row.writable and minimum is not None and maximum is not None:
            # Drawn in to whole counts, so that no write is rounded past them.
            minimum = row.offset + count * math.ceil((minimum - row.offset) / count)
            maximum = row.offset + count * math.floor((maximum - row.offset) / count)
            step = step or count
    return {
        "type": row.serve_as or ("float64" if row.total or row.wide else "float32"),
        "minimum": _plain(minimum),
        "maximum": _plain(maximum),
        "step": _plain(step),
        "decimals": decimals,
    }


def _places(number: Decimal) -> int:
    return max(0, -int(number.normalize().as_tuple().exponent))


def _plain(number: Decimal | None) -> float | None:
    if number is None:
        return None
    return int(number) if number == int(number) else float(number)
