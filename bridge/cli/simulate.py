"""`pointbridge simulate`"""

import asyncio
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.cli.common import serve_until_signalled
from bridge.contract import BridgeError
from bridge.settings import find_adapter, settings_from
from bridge.settings.snippets import devices_snippet
from bridge.simulation import Fault, RandomFaults, SimulatedPort, SimulatedServer, SimulatedTerminal

FAULT_SHARE = 0.05


def simulate(
    model: Annotated[str, typer.Argument(metavar="MODEL")],
    tcp: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Listen on this loopback port; 0 picks a free one.")
    ] = None,
    link: Annotated[Path | None, typer.Option(help="Give the pseudo-terminal this name too.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A device key, such as address=5. Repeatable.")
    ] = None,
    fault: Annotated[list[Fault] | None, typer.Option(help="Spoil one reply in twenty this way. Repeatable.")] = None,
    echo: Annotated[bool, typer.Option("--echo", help="Echo requests, as some RS-485 adapters do.")] = False,
) -> None:
    """Run one simulated instrument, on a pseudo-terminal or a TCP port, and print its configuration."""
    adapter = find_adapter(model)
    keys = {"model": adapter.model, "port": "simulated", **adapter.example}
    keys |= {key: value for key, _, value in (pair.partition("=") for pair in option or ())}
    simulator = adapter.simulator(settings_from({"devices": {adapter.model: keys}}).devices[adapter.model].options)
    if tcp is None:
        port: SimulatedPort = SimulatedTerminal(simulator, link=link, paced=True)
    else:
        port = SimulatedServer(simulator, tcp_port=tcp, paced=True)
    port.echo = echo
    port.faults = RandomFaults(dict.fromkeys(fault or (), FAULT_SHARE))
    try:
        serve_until_signalled(_serve(port, keys))
    except OSError as error:
        raise BridgeError(f"cannot create the simulated port: {error}") from error


async def _serve(port: SimulatedPort, keys: dict[str, Any]) -> None:
    async with port:
        print(f"# Simulating on {port.name} until Ctrl-C.")
        print(devices_snippet({keys["model"]: keys | {"port": port.name}}), end="", flush=True)
        await asyncio.Event().wait()
