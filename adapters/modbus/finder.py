"""Finding units for `scan`. Every request is a read."""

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
PATIENCE_WITH_BLOCKS = 0.5  # which take a slow unit, or a slow line behind a gateway, longer than one register
USUAL_BAUDS = (9600, 1200, 57600)  # the first is the one that most units leave the factory with
OTHER_FACTORY_SETTINGS = (
    *((baud, {}) for baud in (2400, 19200, 115200, 4800, 38400)),
    *((baud, {"parity": "even"}) for baud in (19200, 9600)),
)
# Some units ignore a request for what they don't have, so the first address at each rate is asked all of these.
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
        way = (options.line_settings, options.framing)
        questions = QUESTIONS[:1] if way in self._begun else QUESTIONS
        self._begun.add(way)
        unit = Unit(line, options.address, options.framing, hasty=True)
        if self._any_address_will_do or not await _is_there(unit, questions):
            raise NoAnswer("no further unit has that address")
        facts = await identification.facts(unit, QUESTIONS)
        if options.framing is Framing.TCP:
            strangers = (Unit(line, address, Framing.TCP) for address in UNLIKELY_ADDRESSES)
            self._any_address_will_do = all([await _is_there(stranger, QUESTIONS[:1]) for stranger in strangers])
            facts += ["It answers at any address."] * self._any_address_will_do
        unit.patience = PATIENCE_WITH_BLOCKS
        fitting = await identification.fitting(unit, self._models)
        if not fitting:
            return {"model": None, "about": " ".join(["A Modbus unit that no profile is known to fit.", *facts])}
        guess = f"Its values fit {' or '.join(model.model for model in fitting)}: check its nameplate."
        return {"model": fitting[0].model, **_departures(options, fitting[0]), "about": " ".join([guess, *facts])}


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
