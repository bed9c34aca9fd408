"""Values, and how far each can be trusted."""

from collections.abc import Mapping
from datetime import datetime
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, TypeAlias

Value: TypeAlias = bool | int | float | str | datetime


class Quality(IntEnum):
    """The number is the code served over Modbus. Offline is 0, so that blank PLC memory never looks good."""

    OFFLINE = 0
    GOOD = 1
    UNCERTAIN = 2
    ASSUMED = 3
    FAULT = 4
    ABSENT = 5

    @cached_property
    def label(self) -> str:
        return self.name.lower()


class Sample(NamedTuple):
    """What a driver found out about a point."""

    value: Value | None
    quality: Quality


class Reading(NamedTuple):
    """A sample and when it was taken, in Unix seconds."""

    value: Value | None
    quality: Quality
    time: float


Samples: TypeAlias = Mapping[str, Value | Sample]
"""By point key. A bare value is a good one."""

FAULT = Sample(None, Quality.FAULT)
ABSENT = Sample(None, Quality.ABSENT)
UNKNOWN = Sample(None, Quality.OFFLINE)


def uncertain(value: Value) -> Sample:
    return Sample(value, Quality.UNCERTAIN)
