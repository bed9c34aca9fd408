"""The user's own description of a point, which changes how it is shown and never its value."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StringConstraints

from bridge.contract.fields import Section, Switch, Whole
from bridge.contract.points import Flag, Number, Point
from bridge.contract.quantities import Quantity, proper_unit, quantity_of

_OF_FLAGS = (Quantity.PROBLEM, Quantity.RUNNING)
# Quantities that come in the units of another.
_MEASURED_AS = {
    Quantity.WATER: Quantity.VOLUME,
    Quantity.GAS: Quantity.VOLUME,
    Quantity.WIND_SPEED: Quantity.SPEED,
    Quantity.PRECIPITATION: Quantity.DISTANCE,
}


def _printable(text: str) -> str:
    if not text.replace("\N{NO-BREAK SPACE}", " ").isprintable():
        raise ValueError("expected one line of text")
    return text


_Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1), AfterValidator(_printable)]


class Customization(Section):
    """What is left out stays as the adapter has it."""

    label: Annotated[_Line, Field(max_length=100)] | None = None
    unit: Annotated[_Line, Field(max_length=24), AfterValidator(proper_unit)] | None = None
    quantity: Quantity | None = None
    decimals: Annotated[Whole, Field(ge=0, le=15)] | None = None
    total: Switch | None = None

    def applied_to(self, point: Point) -> Point:
        changes: dict[str, Any] = self.model_dump(exclude_none=True)
        described = replace(point, **changes)
        if self.quantity or (described.unit, described.total) == (point.unit, point.total):
            return described
        told_more = point.quantity not in (None, quantity_of(point.unit, total=point.total))  # as wind speed does
        if told_more and quantity_of(described.unit) == quantity_of(point.unit):
            return described
        return replace(described, quantity=quantity_of(described.unit, total=described.total))

    def mistakes(self, point: Point) -> Iterator[tuple[str, str]]:
        """The keys that make no sense for this point, each with the reason."""
        if not isinstance(point, Number):
            for key in ("unit", "decimals", "total"):
                if getattr(self, key) is not None:
                    yield key, f"only a number takes this key, and {point.key} is of the kind {point.kind}"
        if not self.quantity:
            return
        unit = self.unit or point.unit
        if not isinstance(point, Flag if self.quantity in _OF_FLAGS else Number):
            yield "quantity", f"{self.quantity} does not fit {point.key}, which is of the kind {point.kind}"
        elif (clear := quantity_of(unit)) and clear is not _MEASURED_AS.get(self.quantity, self.quantity):
            yield "quantity", f"{unit} is a unit of {clear}, not of {self.quantity}; change one of them"
