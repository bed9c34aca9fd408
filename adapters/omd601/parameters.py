"""What follows a point's code in a command."""

from datetime import date

from adapters.omd601.points import COLOUR_DIGITS
from adapters.omd601.values import DISPLAY_POSITIONS, encode_for_display, encode_number
from bridge.contract import Choice, Invalid, Number, Point, Text, Value


def encode_parameter(point: Point, value: Value, *, width: int, display_decimals: int | None) -> str:
    """Raises `Invalid` if it does not fit in `width` characters. Only the display takes more."""
    match point:
        case Point(key="display_number"):
            return encode_for_display(float(str(value)), display_decimals)
        case Point(key="display_colour"):
            return COLOUR_DIGITS[str(value)] * DISPLAY_POSITIONS
        case Point(key="display_text"):
            return str(value) or " " * DISPLAY_POSITIONS  # what 9D does without a text is not documented
        case Point(key="date"):
            return _checked_date(str(value), width)
        case Number():
            return encode_number(float(str(value)), width)
        case Choice():
            return str(point.options.index(str(value)))
        case Text():
            return str(value)
    return ""


def _checked_date(digits: str, width: int) -> str:
    try:
        date(2000 + int(digits[4:]), int(digits[2:4]), int(digits[:2]))
    except ValueError:
        raise Invalid("there is no such day: expected DDMMYY") from None
    if len(digits) > width:
        raise Invalid(f"a date is longer than the {width} characters that this protocol carries")
    return digits
