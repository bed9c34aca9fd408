"""A device's `deadband`, for the outputs that publish changes."""

from bridge.contract import Reading

_DIGITS_COMPARED = 9  # 21.7 - 21.6 is 0.0999… in binary


def leaves_deadband(published: Reading, new: Reading, deadband: float) -> bool:
    """A change of quality always does."""
    old = published.value
    if published.quality is new.quality and isinstance(old, int | float) and isinstance(new.value, int | float):
        return round(abs(new.value - old), _DIGITS_COMPARED) >= deadband
    return True
