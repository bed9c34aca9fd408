"""Numbers as the OMD601 sends and takes them, in any of its protocols."""

import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from enum import StrEnum
from typing import Self

from bridge.contract import Invalid

LONGEST_TEXT = 80
LONGEST_NUMBER = 10
DISPLAY_POSITIONS = 6

_SIGN = "(?:[ 0]*(?P<sign>[+-]))? *"
_NUMBER = re.compile(_SIGN + r"(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+) *")
_WITH_RELAYS = re.compile("([0-?P-Wp-w]) (.*)")


class TimeDisplay(StrEnum):
    """By the front panel's name for it."""

    HOURS_MINUTES = "23.59"
    MINUTES_SECONDS_TENTHS = "9.59.9"
    MINUTES_SECONDS = "59.59"
    LONG_MINUTES_SECONDS = "99.59"
    SECONDS_HUNDREDTHS = "59.99"

    @classmethod
    def named(cls, name: object) -> Self:
        try:
            return cls(str(name).strip())
        except ValueError:
            raise ValueError(f"expected a time display: one of {', '.join(cls)}") from None


_TIMES = {
    TimeDisplay.HOURS_MINUTES: r"(?P<hours>[0-9]+)\.(?P<minutes>[0-5][0-9])",
    TimeDisplay.MINUTES_SECONDS_TENTHS: r"(?P<minutes>[0-9]+)\.(?P<seconds>[0-5][0-9]\.[0-9])",
    TimeDisplay.MINUTES_SECONDS: r"(?P<minutes>[0-9]+)\.(?P<seconds>[0-5][0-9])",
    TimeDisplay.LONG_MINUTES_SECONDS: r"(?P<minutes>[0-9]+)\.(?P<seconds>[0-5][0-9])",
    TimeDisplay.SECONDS_HUNDREDTHS: r"(?P<seconds>[0-9]+\.[0-9]{2})",
}
_SECONDS_IN = {"hours": 3600, "minutes": 60, "seconds": 1}


@dataclass(frozen=True, kw_only=True)
class Shown:
    """What 1X selects: the relays, and the text on the display."""

    relay_1: bool
    relay_2: bool
    text: str


def decode_shown(data: str) -> Shown | None:
    """None for data without a relay character, which belongs to another selection."""
    if not (match := _WITH_RELAYS.fullmatch(data)):
        return None
    relays = ord(match[1])
    return Shown(relay_1=bool(relays & 1), relay_2=bool(relays & 2), text=match[2])


def decode_number(text: str, display: TimeDisplay | None = None) -> float | None:
    """Seconds, for a time display. None for anything but a number, and a number after a relay character is none."""
    match = re.fullmatch(f"{_SIGN}{_TIMES[display]} *", text) if display else _NUMBER.fullmatch(text)
    if not match or len(text) > LONGEST_NUMBER or _WITH_RELAYS.fullmatch(text):
        return None
    if not display:
        return float(f"{match['sign'] or ''}{match['digits']}") + 0.0  # adding 0.0 turns -0.0 into 0.0
    parts = {name: Decimal(digits) for name, digits in match.groupdict().items() if name != "sign"}
    size = sum(part * _SECONDS_IN[name] for name, part in parts.items())
    return float(-size if match["sign"] == "-" else size)


def encode_number(number: float, width: int) -> str:
    """With as many decimals as fit in `width` characters."""
    for decimals in reversed(range(width)):
        text = _trimmed(_rounded(number, decimals))
        if len(text) <= width:
            if number and not float(text):
                raise Invalid(f"too small: it would be 0 in the {width} characters that this protocol carries")
            return text
    raise Invalid(f"too large for the {width} characters that this protocol carries")


def encode_for_display(number: float, decimals: int | None) -> str:
    """Right-aligned, with `decimals` or as many as it needs, but no more than fit. The point takes no position."""
    for places in reversed(range(DISPLAY_POSITIONS if decimals is None else decimals + 1)):
        text = _trimmed(_rounded(number, places)) if decimals is None else _rounded(number, places)
        room = DISPLAY_POSITIONS + text.count(".")
        if len(text) <= room:
            return text.rjust(room)
    raise Invalid(f"too large for the display's {DISPLAY_POSITIONS} positions")


def _rounded(number: float, decimals: int) -> str:
    return f"{Decimal(str(number)).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP):zf}"


def _trimmed(text: str) -> str:
    return text.rstrip("0").removesuffix(".") if "." in text else text
