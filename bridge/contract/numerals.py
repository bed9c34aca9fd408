"""Numbers as people type them, and as float32 carries them."""

import math
import re
import struct
from decimal import Decimal

from bridge.contract.errors import Invalid

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]{1,3})?", re.IGNORECASE)
_COMMA_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_IN_OTHER_BASE = re.compile(r"[+-]?0(x[0-9a-f]{1,16}|b[01]{1,64})", re.IGNORECASE)
_LONGEST_NUMBER = 40
_FLOAT32 = struct.Struct("f")


def parse_number(raw: object) -> float:
    """A finite number from a number or from text, which may have blanks around it and a decimal comma."""
    return float(parse_decimal(raw))


def parse_decimal(raw: object) -> Decimal:
    """As `parse_number`, but with every digit kept."""
    text = repr(raw) if isinstance(raw, float) else ""
    if isinstance(raw, str):
        text = raw.strip().replace("\N{MINUS SIGN}", "-")
    elif isinstance(raw, int) and abs(raw) < 10**_LONGEST_NUMBER:
        text = str(raw)
    if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text):
        raise Invalid("expected a number, such as 21.5")
    if _COMMA_OR_THOUSANDS.fullmatch(text):
        raise Invalid("that comma could mark decimals or thousands: use a decimal point, or no separator")
    number = Decimal(text.replace(",", "."))
    if not math.isfinite(number):
        raise Invalid("the number is too large")
    return number


def parse_raw_number(text: str) -> Decimal:
    """As `parse_decimal`, and also as register tables print numbers: `0x7FFF` and `0b101`."""
    return Decimal(int(text, 0)) if _IN_OTHER_BASE.fullmatch(text.strip()) else parse_decimal(text)


def as_decimal(number: float | Decimal) -> Decimal:
    """A float as it is printed: 0.1, not the binary fraction nearest to that."""
    return Decimal(repr(number) if isinstance(number, float) else number)


def shortest_float32(number: float) -> float:
    """The shortest decimal that is the same float32: 5.1 for 5.099999904632568."""
    packed = _FLOAT32.pack(number)
    for digits in (6, 7, 8):
        candidate = float(f"{number:.{digits}g}")
        if _FLOAT32.pack(candidate) == packed:
            return candidate
    return float(f"{number:.9g}")
