"""Reading points in blocks, and finding the holes that make a unit refuse a block."""

import math
import time
from collections.abc import Awaitable, Callable, Sequence
from logging import Logger
from typing import NamedTuple

from adapters.modbus.blocks import Block, plan_blocks
from adapters.modbus.layout import Limits
from adapters.modbus.memory import Span
from adapters.modbus.pdu import Rejected
from adapters.modbus.place import Place
from bridge.contract import ABSENT, FAULT, Sample, Value


class _Hole(NamedTuple):
    code: int  # of the exception
    absent_until: float  # monotonic; never ahead if the unit has not said that it lacks the registers


class Reader:
    """A refused block is halved until its parts are answered, or one point's registers are left.

    What the unit says it does not have is left alone for `retry_after` seconds. Whole blocks are tried again as often.
    """

    def __init__(
        self,
        places: Sequence[Place],
        fetch: Callable[[Block], Awaitable[bytes]],
        *,
        limits: Limits,
        retry_after: float,
        log: Logger,
    ) -> None:
        self._places = places
        self._fetch = fetch
        self._limits = limits
        self._retry_after = retry_after
        self._log = log
        self._holes: dict[Span, _Hole] = {}
        self._blocks: list[Block] = []
        self._planned_around: set[Span] = set()
        self._plan_until = -math.inf

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing that the unit is expected to answer."""
        return all(map(self._is_absent, self._blocks))

    def start_over(self) -> None:
        self._holes = {span: _Hole(hole.code, -math.inf) for span, hole in self._holes.items()}
        self._plan_until = -math.inf

    async def read_all(self) -> dict[str, Value | Sample]:
        samples: dict[str, Value | Sample] = {}
        for block in self._plan():
            samples |= {p.key: ABSENT for p in block.places} if self._is_absent(block) else await self._read(block)
        return samples

    async def read_around(self, place: Place) -> dict[str, Value | Sample]:
        """One point, with those that come in the same reply."""
        planned = (block for block in self._plan() if place in block.places)
        return await self._read(next(planned, None) or Block((place,)), only=place)

    def _plan(self) -> tuple[Block, ...]:
        now = time.monotonic()
        if now >= self._plan_until or self._holes.keys() != self._planned_around:
            self._blocks = plan_blocks(self._places, self._limits, self._holes)
            self._planned_around, self._plan_until = set(self._holes), now + self._retry_after
        return tuple(self._blocks)

    def _is_absent(self, block: Block) -> bool:
        return block.span in self._holes and time.monotonic() < self._holes[block.span].absent_until

    async def _read(self, block: Block, only: Place | None = None) -> dict[str, Value | Sample]:
        try:
            data = await self._fetch(block)
        except Rejected as refusal:
            return await self._read_refused(block, refusal, only)
        self._holes.pop(block.span, None)
        return {place.key: place.sample_in(data, block.span) for place in block.places}

    async def _read_refused(self, block: Block, refusal: Rejected, only: Place | None) -> dict[str, Value | Sample]:
        halves = block.halves()
        if not halves:
            self._found_hole(block, refusal)
            return {place.key: ABSENT if refusal.means_absent else FAULT for place in block.places}
        index = self._blocks.index(block)
        self._blocks[index : index + 1] = halves
        samples: dict[str, Value | Sample] = {}
        for half in halves:
            if only is None or only in half.places:
                samples |= await self._read(half, only)
        return samples

    def _found_hole(self, block: Block, refusal: Rejected) -> None:
        span, known = block.span, self._holes.get(block.span)
        self._holes[span] = _Hole(refusal.code, time.monotonic() + self._retry_after * refusal.means_absent)
        if known and known.code == refusal.code:
            return
        problem = f"cannot read {', '.join(place.key for place in block.places)} from {span}: {refusal}"
        if hint := span.area.numbering_hint(block.places[0].own.start):
            self._log.error("%s; %s", problem, hint)  # which a single command shows too
        else:
            self._log.warning("%s", problem)
