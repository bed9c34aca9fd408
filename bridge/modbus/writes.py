"""From written registers and coils to the one write path."""

import asyncio
from collections.abc import Iterator
from typing import TypeAlias

from bridge.contract import Invalid, NotPermitted
from bridge.devices import Worker
from bridge.modbus.pdu import Write
from bridge.modbus.units import Unit
from bridge.registers import Slot, Unusable
from bridge.registers.codec import LARGEST_WORD, from_words

Changes: TypeAlias = dict[str, dict[str, object]]
"""Values by device and key."""
Parts: TypeAlias = list[tuple[Worker, dict[str, object]]]


def changes_in(request: Write, unit: Unit) -> Changes:
    """What the request asks for. Raises what only the layout can tell; the write path checks the rest."""
    slots = unit.slots_in(request.address, request.count)
    if request.bits:
        slots = [slot for slot in slots if slot.is_bit and slot.address >= request.address]
    if not slots:
        raise NotPermitted("there is nothing to write at that address")
    _check_gaps(request, slots)
    changes: Changes = {}
    for slot, value in _values(request, slots):
        name = f"{slot.device}.{slot.point.key}"
        if slot.shows_quality:
            raise NotPermitted(f"the quality of {name} is read-only")
        if not unit.is_live(slot):
            raise NotPermitted(f"{name} is no longer in the configuration")
        if changes.setdefault(slot.device, {}).setdefault(slot.point.key, value) != value:
            raise Invalid(f"it gives {name} two different values")
    return changes


async def apply(parts: Parts, origin: str) -> None:
    """Returns when every instrument has confirmed, and raises only when nothing more will be sent."""
    if len(parts) > 1:
        for worker, values in parts:
            worker.check(values, origin)
    # All join their queues at once, so that a later request cannot overtake a part of this one.
    outcomes = await asyncio.gather(*(worker.write(values, origin) for worker, values in parts), return_exceptions=True)
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome


def _check_gaps(request: Write, slots: list[Slot]) -> None:
    """A gap takes what it reads as, or all ones. Anything else was meant for a point, at the wrong address."""
    taken = {address for slot in slots for address in range(slot.address, slot.end)}
    for address, content in enumerate(request.registers or request.bits, request.address):
        if address not in taken and content not in (0, LARGEST_WORD):
            raise NotPermitted(f"there is nothing to write at address {address}")


def _values(request: Write, slots: list[Slot]) -> Iterator[tuple[Slot, object]]:
    for slot in slots:
        start, end = slot.address - request.address, slot.end - request.address
        if request.bits:
            yield slot, slot.meaning(int(request.bits[start]))
        elif start < 0 or end > request.count:
            raise NotPermitted(f"it covers only a part of {slot.point.key}, at {slot.address} to {slot.end - 1}")
        elif (value := slot.decode(from_words(request.registers[start:end]))) is not None:
            yield slot, value
        elif slot.count == request.count:  # there is nothing else that the client could have meant to write
            yield slot, Unusable("the no-value marker")
