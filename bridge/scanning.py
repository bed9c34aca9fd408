"""Finding instruments on a port, with the probes that the adapters bring."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from bridge.contract import Adapter, NoAnswer, Options, Probe, Refused
from bridge.ports import Lane, Port, PortError, Tracer


@dataclass(frozen=True)
class Candidate:
    adapter: Adapter[Any]
    probe: Probe[Any]
    keys: dict[str, Any]
    options: Options


def plan_scan(
    adapters: Sequence[Adapter[Any]], port: str, *, address: str | None, timeout: float, every_rate: bool
) -> list[list[Candidate]]:
    """Rounds of one probe at one rate: factory rates first, and among those the short rounds first."""
    factory, others = [], []
    for adapter in adapters:
        for probe in adapter.probes:
            for baud in probe.bauds:
                candidates = list(_candidates(adapter, probe, baud, address, {"port": port, "timeout": timeout}))
                if baud == probe.bauds[0]:
                    factory.append(candidates)
                elif every_rate or address is not None:  # a single question at each rate takes no time
                    others.append(candidates)
    return [candidates for candidates in sorted(factory, key=len) + sorted(others, key=len) if candidates]


async def scan_port(
    rounds: list[list[Candidate]], *, to_the_end: bool, progress: Callable[[int, int], None], tracer: Tracer | None
) -> list[dict[str, Any]]:
    """The device keys of each unit that answers. Unless `to_the_end`, the first round with an answer is the last."""
    found: dict[tuple[str, object], dict[str, Any]] = {}
    done, total = 0, sum(map(len, rounds))
    port = None
    try:
        for candidates in rounds:
            for candidate in candidates:
                if port is None or port.settings != candidate.options.line_settings:
                    if port:
                        await port.close()
                    port = Port(candidate.options.port, candidate.options.line_settings, tracer)
                if keys := await _ask(port, candidate):
                    found.setdefault((keys["model"], keys["address"]), keys)
                progress(done := done + 1, total)
            if found and not to_the_end:
                break
    finally:
        if port:
            await port.close()
    return list(found.values())


def _candidates(
    adapter: Adapter[Any], probe: Probe[Any], baud: int, given: str | None, common: dict[str, Any]
) -> Iterator[Candidate]:
    addresses = probe.addresses if given is None or None in probe.addresses else (given,)
    for address in addresses:
        keys = {"baud": baud, "address": address, **probe.options}
        with suppress(ValidationError):  # the address given is not one of this model's
            options = adapter.options.model_validate(common | {k: v for k, v in keys.items() if v is not None})
            keys["address"] = address if address is None else options.bus_address
            yield Candidate(adapter, probe, keys, options)


async def _ask(port: Port, candidate: Candidate) -> dict[str, Any] | None:
    try:
        async with port.turn(Lane.POLL, candidate.options.timeout):
            answer = await candidate.probe.ask(port, candidate.options)
    except PortError:
        raise
    except (NoAnswer, Refused):
        return None
    return {"model": candidate.adapter.model, "port": port.name, **candidate.keys, **answer}
