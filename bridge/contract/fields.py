"""Types for configuration keys. YAML scalars arrive as text, and these take them as people type them."""

import re
from enum import StrEnum
from typing import Annotated, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from bridge.contract.numerals import parse_number

_SECONDS_IN = {"ms": 0.001, "": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_DURATION = re.compile(r"([0-9.,]+)\s*([a-z]*)")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,8}", re.IGNORECASE)

T = TypeVar("T")


class Section(BaseModel):
    """A block of the configuration."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _leave_blanks_to_defaults(cls, keys: object) -> object:
        if not isinstance(keys, dict):
            return keys
        return {key: value for key, value in keys.items() if value not in (None, "") or key not in cls.model_fields}


class Keyword(StrEnum):
    """A choice in the configuration, whatever its letter case, blanks, hyphens and underscores."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        return next((member for member in cls if fold(member) == fold(str(value))), None)


def fold(word: str) -> str:
    """What is left of a name when spelling is ignored: `LB-706` is `lb706`."""
    return re.sub(r"[\s_-]", "", word).casefold()


def parse_duration(raw: object) -> float:
    """Seconds, from `2`, `500 ms`, `1,5s` or `90d`."""
    match = _DURATION.fullmatch(str(raw).strip().lower())
    if not match or match[2] not in _SECONDS_IN:
        raise ValueError("expected a duration, such as 500ms, 2s, 5min, 1h or 90d")
    return parse_number(match[1]) * _SECONDS_IN[match[2]]


def _parse_whole(raw: object) -> int:
    if isinstance(raw, str) and _HEXADECIMAL.fullmatch(raw.strip()):
        return int(raw, 16)
    if not re.fullmatch(r"[+-]?[0-9]{1,18}", str(raw).strip()):
        raise ValueError("expected a whole number")
    return int(str(raw))


def _strip(raw: object) -> object:
    return raw.strip() if isinstance(raw, str) else raw


def _split(raw: object) -> object:
    """An environment variable cannot hold a YAML list, so a list may be text with commas."""
    if not isinstance(raw, str):
        return raw
    return [item.strip(" \"'") for item in raw.strip().removeprefix("[").removesuffix("]").split(",") if item.strip()]


Duration = Annotated[float, BeforeValidator(parse_duration)]
Real = Annotated[float, BeforeValidator(parse_number)]
Whole = Annotated[int, BeforeValidator(_parse_whole)]
Switch = Annotated[bool, BeforeValidator(_strip)]
Listed = Annotated[tuple[T, ...], BeforeValidator(_split)]
