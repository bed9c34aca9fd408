"""`pointbridge simulate`"""

import asyncio
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.cli.common import serve_until_signalled
from bridge.contract import Adapter, BridgeError, Invalid, Options, Simulator
from bridge.ports import TraceEntry
from bridge.settings import ConfigError, find_adapter, settings_from
from bridge.settings.catalogue import is_profile_path
from bridge.settings.document import decode
from bridge.settings.snippets import devices_snippet
from bridge.simulation import Fault, RandomFaults, Replay, SimulatedPort, SimulatedServer, SimulatedTerminal

FAULT_SHARE = 0.05
LARGEST_TRACE = 16 << 20


def simulate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model's name, or the path of a profile.")],
    tcp: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Listen on this loopback port; 0 picks a free one.")
    ] = None,
    link: Annotated[Path | None, typer.Option(help="Give the pseudo-terminal this name too.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A device key, such as address=5. Repeatable.")
    ] = None,
    fault: Annotated[list[Fault] | None, typer.Option(help="Spoil one reply in twenty this way. Repeatable.")] = None,
    echo: Annotated[bool, typer.Option("--echo", help="Echo requests, as some RS-485 adapters do.")] = False,
    replay: Annotated[Path | None, typer.Option(metavar="TRACE", help="Play back what --trace has printed.")] = None,
) -> None:
    """Run one simulated instrument, on a pseudo-terminal or a TCP port, and print its configuration."""
    adapter = find_adapter(model)
    keys = {"model": str(Path(model).resolve()) if is_profile_path(model) else adapter.model, "port": "simulated"}
    keys |= adapter.example
    keys |= {key: value for key, _, value in (pair.partition("=") for pair in option or ())}
    name = re.sub(r"[^\w-]", "_", adapter.model)
    simulator = _simulator(adapter, settings_from({"devices": {name: keys}}).devices[name].options, replay)
    if tcp is None:
        port: SimulatedPort = SimulatedTerminal(simulator, link=link, paced=True)
    else:
        port = SimulatedServer(simulator, tcp_port=tcp, paced=True)
    port.echo = echo
    port.faults = RandomFaults(dict.fromkeys(fault or (), FAULT_SHARE))
    try:
        serve_until_signalled(_serve(port, name, keys))
    except OSError as error:
        raise BridgeError(f"cannot create the simulated port: {error}") from error


def _simulator(adapter: Adapter[Any], options: Options, replay: Path | None) -> Simulator[Any]:
    try:
        own = adapter.simulator(options)
    except Invalid as error:  # a profile without examples
        if replay:
            return Replay(options, _read_trace(replay))
        raise ConfigError(str(error)) from None
    return Replay(options, _read_trace(replay), like=own) if replay else own


def _read_trace(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_TRACE + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot read it: {error.strerror}") from None
    if len(content) > LARGEST_TRACE:
        raise ConfigError(f"{path}: larger than {LARGEST_TRACE >> 20} MiB; keep the part that matters")
    try:
        trace = decode(content)
    except UnicodeDecodeError:
        trace = content.decode("latin-1")  # the entries themselves are ASCII
    entries = [entry for entry in map(TraceEntry.parse, trace.splitlines()) if entry]
    if not any(entry.data and not entry.sent for entry in entries):
        raise ConfigError(f"{path}: no line shows bytes received; record them with `read DEVICE --trace 2> trace.txt`")
    if len(ports := sorted({entry.port for entry in entries})) > 1:
        raise ConfigError(f"{path}: it has several ports, such as {ports[0]} and {ports[1]}; keep the lines of one")
    return trace


async def _serve(port: SimulatedPort, name: str, keys: dict[str, Any]) -> None:
    async with port:
        print(f"# Simulating on {port.name} until Ctrl-C.")
        print(devices_snippet({name: keys | {"port": port.name}}), end="", flush=True)
        await asyncio.Event().wait()
