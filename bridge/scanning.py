"""Finding instruments on a port, with the probes that the adapters bring."""

from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

from pydantic import ValidationError

from bridge.contract import Adapter, NoAnswer, Options, Probe, Refused
from bridge.ports import Lane, Port, Tracer


@dataclass(frozen=True)
class Candidate:
    adapter: Adapter[Any]
    probe: Probe[Any]
    keys: dict[str, Any]
    options: Options


Round: TypeAlias = list[Candidate]


def plan_scan(
    adapters: Sequence[Adapter[Any]], port: str, *, address: str | None, timeout: float, every_rate: bool
) -> list[Round]:
    """Rounds of one probe at one rate: factory rates first, and among those the short rounds first."""
    factory: list[Round] = []
    others: list[Round] = []
    last: list[Round] = []
    for adapter in adapters:
        for probe in adapter.probes:
            for baud in probe.bauds:
                is_factory = baud == probe.bauds[0]
                if is_factory or every_rate or address is not None:  # a single question at each rate takes no time
                    candidates = list(_candidates(adapter, probe, baud, address, {"port": port, "timeout": timeout}))
                    (last if probe.last_resort else factory if is_factory else others).append(candidates)
    return [candidates for candidates in sorted(factory, key=len) + sorted(others, key=len) + last if candidates]


async def scan_port(
    rounds: list[Round],
    *,
    to_the_end: bool,
    progress: Callable[[int, int], None],
    tracer: Tracer | None,
    shared: Port | None = None,
    on_find: Callable[[dict[str, Any]], None] = lambda keys: None,
) -> list[dict[str, Any]]:
    """The device keys of each unit that answers. Unless `to_the_end`, the first round with an answer is the last.

    A probe for several models adds `about`, which is no device key, and may leave `model` None. With `shared`, all
    is asked on that running port, whose settings the rounds must have.
    """
    found: dict[tuple[str, object], dict[str, Any]] = {}
    lengths = [len(each[: None if to_the_end else each[0].probe.give_up_after]) for each in rounds]
    done, found_as_last_resort = 0, False
    for index, candidates in enumerate(rounds):
        first = candidates[0]
        if found and (not to_the_end or (first.probe.last_resort and not found_as_last_resort)):
            break
        async with nullcontext(shared) if shared else _own_port(first.options, tracer) as port:
            for asked, candidate in enumerate(candidates):
                if asked == lengths[index]:
                    break
                if keys := await _ask(port, candidate):
                    if found.setdefault((first.adapter.model, keys["address"]), keys) is keys:
                        on_find(keys)
                    lengths[index], found_as_last_resort = len(candidates), first.probe.last_resort
                progress(done := done + 1, sum(lengths))
    return list(found.values())


@asynccontextmanager
async def _own_port(options: Options, tracer: Tracer | None) -> AsyncIterator[Port]:
    port = Port(options.port, options.line_settings, tracer)
    port.turnaround = options.turnaround or 0.0
    try:
        yield port
    finally:
        await port.close()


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
    async with port.turn(Lane.BACKGROUND, candidate.options.timeout):
        try:
            answer = await candidate.probe.ask(port, candidate.options)
        except (NoAnswer, Refused):  # a lost port too: a server may hang up on what it cannot parse
            return None
    return {"model": candidate.adapter.model, "port": port.name, **candidate.keys, **answer}
