"""What follows a point's code in a command."""

from datetime import date

from adapters.omd601.points import COLOUR_DIGITS
from adapters.omd601.values import DISPLAY_POSITIONS, encode_for_display, encode_number
from bridge.contract import Choice, Invalid, Number, Point, Text, Value


def encode_parameter(point: Point, value: Value, *, width: int, display_decimals: int | None) -> str:
    """Raises `Invalid` if it does not fit in `width` characters. Only the display takes more."""
    match point, value:
        case Point(key="display_number"), float(number):
            return encode_for_display(number, display_decimals)
        case Point(key="display_colour"), str(colour):
            return COLOUR_DIGITS[colour] * DISPLAY_POSITIONS
        case Point(key="display_text"), "":
            return " " * DISPLAY_POSITIONS  # what 9D does without a text is not documented
        case Point(key="date"), str(digits):
            return _checked_date(digits, width)
        case Number(), int(number) | float(number):
            return encode_number(number, width)
        case Choice(options=options), str(option):
            return str(options.index(option))
        case Text(), str(text):
            return text
    return ""  # an action


def _checked_date(digits: str, width: int) -> str:
    try:
        date(2000 + int(digits[4:]), int(digits[2:4]), int(digits[:2]))
    except ValueError:
        raise Invalid("there is no such day: expected DDMMYY") from None
    if len(digits) > width:
        raise Invalid(f"a date is longer than the {width} characters that this protocol carries")
    return digits
