"""Times as the file holds them, and as users give them."""

import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from bridge.contract import Invalid
from bridge.contract.fields import parse_duration

MINUTE = 60_000
_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)


def milliseconds(seconds: float) -> int:
    """Cut short exactly as `iso_time` does, so that a reading has one time, live and from the history."""
    return (datetime.fromtimestamp(seconds, UTC) - _EPOCH) // _MILLISECOND


def parse_since(text: str) -> float:
    """Unix seconds, from an ISO time (local, if it has no offset) or a duration before now."""
    text = text.strip()
    with suppress(ValueError, OverflowError):
        return max(0.0, datetime.fromisoformat(text.upper()).timestamp())
    if text[-1:].isalpha():  # a bare number may be meant as a year, or as Unix time
        with suppress(ValueError):
            return max(0.0, time.time() - parse_duration(text))
    raise Invalid("expected an ISO 8601 time, such as 2026-01-31T12:00:00Z, or a duration, such as 24h")
