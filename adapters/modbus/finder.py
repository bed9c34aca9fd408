"""Finding units for `scan`. Every request is a read."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from adapters.modbus import identification
from adapters.modbus.memory import Area, Span
from adapters.modbus.options import Framing, ModbusOptions
from adapters.modbus.pdu import WRONG_VALUE, Rejected
from adapters.modbus.unit import Unit
from bridge.contract import Adapter, Line, LineSettings, NoAnswer, Probe

ADDRESSES = (*range(1, 248), 255)
TCP_ADDRESSES = (1, 255, 0, *range(2, 248))
LIKELY_ADDRESSES = 16  # so many are asked before the other rates are
UNLIKELY_ADDRESSES = (211, 233)
RECOVERY = 0.6  # after bytes that it cannot parse, a unit built on libmodbus is deaf until the line has been so quiet
USUAL_BAUDS = (9600, 1200, 57600)  # the first is the one that most units leave the factory with
OTHER_FACTORY_SETTINGS = (
    *((baud, {}) for baud in (2400, 19200, 115200, 4800, 38400)),
    *((baud, {"parity": "even"}) for baud in (19200, 9600)),
)
# Some units ignore a request for what they don't have.
QUESTIONS = (Span(Area.HOLDING, 0, 1), Span(Area.INPUT, 0, 2), Span(Area.INPUT, 1, 3), Span(Area.COIL, 0, 8))


def finder(port: str, models: Sequence[Adapter[Any]]) -> Adapter[Any]:
    """An adapter whose probes find any unit, and name one of `models` for it if one fits."""
    probe = partial(Probe, ask=_Search(models).ask, addresses=ADDRESSES, bauds=USUAL_BAUDS[:1], last_resort=True)
    if port.startswith("socket://"):  # which has no rate to choose
        probes = [
            probe(options={"framing": Framing.TCP.value}, addresses=TCP_ADDRESSES, give_up_after=LIKELY_ADDRESSES),
            probe(give_up_after=LIKELY_ADDRESSES),
        ]
    else:
        probes = [probe(bauds=USUAL_BAUDS, give_up_after=LIKELY_ADDRESSES)]
        probes += [probe(bauds=(baud,), options=keys, give_up_after=2) for baud, keys in OTHER_FACTORY_SETTINGS]
    probes.append(probe(addresses=ADDRESSES[LIKELY_ADDRESSES:]))
    return replace(models[0], options=ModbusOptions, probes=probes)


class _Search:
    def __init__(self, models: Sequence[Adapter[Any]]) -> None:
        self._models = models
        self._begun: set[tuple[LineSettings, Framing]] = set()
        self._any_address_will_do = False

    async def ask(self, line: Line, options: ModbusOptions) -> dict[str, Any]:
        unit = Unit(line, options.address, options.framing, hasty=True)
        if self._any_address_will_do or not await _is_there(unit, await self._questions(options)):
            raise NoAnswer("no further unit has that address")
        if options.framing is Framing.TCP:
            strangers = (Unit(line, address, Framing.TCP) for address in UNLIKELY_ADDRESSES)
            self._any_address_will_do = all([await _is_there(stranger, QUESTIONS[:1]) for stranger in strangers])
        fitting = await identification.fitting(unit, self._models)
        facts = await identification.facts(unit, QUESTIONS) + ["It answers at any address."] * self._any_address_will_do
        if not fitting:
            return {"model": None, "about": " ".join(["A Modbus unit that no profile is known to fit.", *facts])}
        guess = f"Its values fit {' or '.join(model.model for model in fitting)}: check its nameplate."
        return {"model": fitting[0].model, **_departures(options, fitting[0]), "about": " ".join([guess, *facts])}

    async def _questions(self, options: ModbusOptions) -> Sequence[Span]:
        """The first address at each rate is asked more, and after a silence."""
        way = (options.line_settings, options.framing)
        if way in self._begun:
            return QUESTIONS[:1]
        await asyncio.sleep(min(RECOVERY, 3 * options.timeout) if self._begun else RECOVERY)
        self._begun.add(way)
        return QUESTIONS


async def _is_there(unit: Unit, questions: Sequence[Span]) -> bool:
    for question in questions:
        try:
            await unit.read(question)
        except Rejected as refusal:  # some TCP servers report a failure for each unit that they don't have
            return unit.framing is Framing.RTU or refusal.code <= WRONG_VALUE
        except NoAnswer:
            continue
        return True
    return False


def _departures(options: ModbusOptions, model: Adapter[Any]) -> dict[str, Any]:
    """The keys in which the way that it was reached differs from the profile's defaults."""
    usual = model.options.model_validate({"port": options.port}).model_dump(mode="json")
    used = options.model_dump(mode="json", include={"parity", "stop_bits", "framing"})
    return {key: value for key, value in used.items() if value != usual[key]}
