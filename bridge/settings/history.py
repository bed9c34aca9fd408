"""The `history` section."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from bridge.contract import Duration, Section, parse_number
from bridge.settings.fields import FilePath

SMALLEST_SIZE = 100_000
_BYTES_IN = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}
_SIZE = re.compile(r"([0-9.,]{1,18})\s*([kmg]i?|)b?")


def _parse_size(raw: object) -> int:
    match = _SIZE.fullmatch(str(raw).strip().lower())
    size = int(parse_number(match[1]) * _BYTES_IN[match[2]]) if match else 0
    if size < SMALLEST_SIZE:
        raise ValueError("expected a size of at least 100kB, such as 500MB or 2GB")
    return size


class HistorySettings(Section):
    path: FilePath = Field(default=Path("history.db"), validate_default=True)
    keep: Annotated[Duration, Field(gt=0)] = 90 * 86400
    max_size: Annotated[int, BeforeValidator(_parse_size)] = 10**9
    batch: Annotated[Duration, Field(ge=0.01, le=600)] = 5
    shortest_gap: Duration = 120
