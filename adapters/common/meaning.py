"""From what an instrument sends to a point's value, and back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import chain, count
from typing import TypeAlias

from bridge.contract import FAULT, Sample, Value
from bridge.contract.numerals import as_decimal

Raw: TypeAlias = int | float | Decimal | str


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """Works in decimals, so that 1232 tenths are 123.2."""

    scale: Decimal = Decimal(1)
    offset: Decimal = Decimal(0)
    names: Mapping[Raw, str | bool] | None = None  # a choice's labels, or a flag's truths
    otherwise: str | bool | None = None  # for a raw value that is not among them
    no_value: frozenset[Raw] = frozenset()

    @cached_property
    def _unscaled(self) -> bool:
        return self.scale == 1 and self.offset == 0

    def sample(self, raw: Raw, exponent: int = 0) -> Value | Sample:
        """Text stays as it is. An `int` stays one, unless the scaling can make fractions of it."""
        if raw in self.no_value:
            return FAULT
        if self.names is not None:
            name = self.names.get(raw, self.otherwise)
            return FAULT if name is None else name
        if isinstance(raw, str) or (type(raw) is int and self._unscaled and not exponent):
            return raw
        if not math.isfinite(raw):
            return FAULT
        scale = self.scale.scaleb(exponent) if exponent else self.scale
        value = as_decimal(raw) * scale + self.offset
        if isinstance(raw, int) and scale == int(scale) and self.offset == int(self.offset):
            return int(value)
        return float(value) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def raw(self, value: Value, exponent: int = 0) -> Raw:
        """What to write for `value`. A number comes as a `Decimal`, for the engine to round to what the wire holds."""
        if self.names is not None:
            unlisted = (raw for raw in count() if raw not in self.names)  # which mean `otherwise`
            return next(chain((raw for raw, name in self.names.items() if name == value), unlisted))
        if isinstance(value, int | float):
            return (as_decimal(value) - self.offset) / self.scale.scaleb(exponent)
        return str(value)
