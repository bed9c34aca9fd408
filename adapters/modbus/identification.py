"""What a unit says of itself, and which profiles its values fit."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from adapters.modbus import pdu
from adapters.modbus.layout import Layout
from adapters.modbus.memory import Span
from adapters.modbus.reader import Reader
from adapters.modbus.unit import Unit
from bridge.contract import Adapter, NoAnswer, Refused, Sample, Samples

LONGEST_NAME = 120
PATIENCE_WITH_BLOCKS = 0.5  # which take a slow unit, or a slow line behind a gateway, longer than one register

_QUIET = logging.Logger("identification", logging.CRITICAL)  # holes are expected here


async def facts(unit: Unit, samples: Sequence[Span]) -> list[str]:
    """As sentences. The rarest function is asked last, since it may leave a unit confused for a while."""
    spans, name = [], ""
    for span in samples:
        with suppress(NoAnswer, Refused):
            await unit.read(span)
            spans.append(str(span))
    with suppress(NoAnswer, Refused):
        name = _words((await unit.ask(pdu.REPORT_SERVER_ID))[1:])
    with suppress(NoAnswer, Refused):
        name = _words(b" ".join(_objects(await unit.ask(pdu.READ_IDENTIFICATION)))) or name
    return [f'It calls itself "{name[:LONGEST_NAME]}".'] * bool(name) + [f"It has {', '.join(spans)}."] * bool(spans)


async def fitting(unit: Unit, models: Sequence[Adapter[Any]]) -> list[Adapter[Any]]:
    """The one that explains the most comes first. A profile without `plausible` fits only if it is the only one."""
    unit.patience = PATIENCE_WITH_BLOCKS
    scored = []
    for model in models:
        layout: Layout = model.driver.layout  # type: ignore[attr-defined]
        polled = [key for key, point in layout.points.items() if point.polled]
        with suppress(NoAnswer):
            if await _is_plausible(unit, layout) if layout.plausible else len(models) == 1:
                missing = sum(isinstance(sample, Sample) for sample in (await _read(unit, layout, polled)).values())
                scored += [((missing, -len(polled)), model)] * (missing < len(polled) or not polled)
    return [model for _, model in sorted(scored, key=lambda pair: pair[0])]


async def _is_plausible(unit: Unit, layout: Layout) -> bool:
    for key, (lowest, highest) in layout.plausible.items():
        value = (await _read(unit, layout, [key]))[key]
        if not (isinstance(value, int | float) and lowest <= value <= highest):
            return False
    return True


async def _read(unit: Unit, layout: Layout, keys: Sequence[str]) -> Samples:
    places = [layout.places[key] for key in keys]
    reader = Reader(places, lambda block: unit.read(block.span), limits=layout.limits, retry_after=0, log=_QUIET)
    return await reader.read_all()


def _objects(data: bytes) -> Iterator[bytes]:
    """The maker, the product and the revision, from what follows the head of the reply."""
    rest = data[5:]
    while len(rest) >= 2:
        yield rest[2 : 2 + rest[1]]
        rest = rest[2 + rest[1] :]


def _words(data: bytes) -> str:
    return " ".join("".join(chr(byte) if 0x20 < byte < 0x7F else " " for byte in data).split())
