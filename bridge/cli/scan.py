"""`pointbridge scan`"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from serial.tools.list_ports import comports

from bridge.cli.common import JsonFlag, TraceFlag, progress_bar, run_until_signalled, tracer_for
from bridge.contract import NoAnswer
from bridge.scanning import plan_scan, scan_port
from bridge.settings import ConfigError, find_adapter, installed_models
from bridge.settings.snippets import devices_snippet

STABLE_NAMES = Path("/dev/serial/by-id")


def scan(
    port: Annotated[str | None, typer.Argument(metavar="[PORT]", help="Leave it out to list the ports.")] = None,
    address: Annotated[str | None, typer.Option(help="Ask only this address or serial number.")] = None,
    model: Annotated[str | None, typer.Option(help="Look only for this model.")] = None,
    every_rate: Annotated[bool, typer.Option("--all", help="Go on through every model and rate.")] = False,
    timeout: Annotated[float, typer.Option(min=0.01, max=10, help="Seconds to wait for each answer.")] = 0.2,
    as_json: JsonFlag = False,
    trace: TraceFlag = False,
) -> None:
    """Find the instruments on a port, changing no setting, and print their configuration."""
    if port is None:
        _print_ports(list_ports(), as_json)
        return
    adapters = [find_adapter(name) for name in ([model] if model else installed_models())]
    rounds = plan_scan(adapters, port, address=address, timeout=timeout, every_rate=every_rate)
    if not rounds:
        raise ConfigError("there is nothing to ask: give an --address that this model can have")
    with progress_bar(f"Scanning {port}") as progress:
        scanning = scan_port(rounds, to_the_end=every_rate, progress=progress, tracer=tracer_for(trace))
        found = run_until_signalled(scanning)
    if as_json:
        print(json.dumps(found, indent=2, ensure_ascii=False))
    elif found:
        print(devices_snippet(_named(found)), end="")
    if not found:
        hints = ["Check the power and the wiring"] + ["try --all for the other rates"] * (not every_rate)
        for adapter in adapters if address is None else ():
            if any(not probe.addresses for probe in adapter.probes):
                hints.append(f"the {adapter.name} answers only when --address names it")
        raise NoAnswer(f"nothing answered on {port}. {'; '.join(hints)}")


def list_ports(stable_names: Path = STABLE_NAMES) -> dict[str, str]:
    """A description for each port, by the name that outlasts replugging where it has one."""
    descriptions = {port.device: port.description for port in comports()}
    links = {str(link): str(link.resolve()) for link in sorted(stable_names.glob("*"))}
    ports = {link: f"{device} {descriptions.get(device, '')}".strip() for link, device in links.items()}
    return ports | {device: text for device, text in sorted(descriptions.items()) if device not in links.values()}


def _print_ports(ports: dict[str, str], as_json: bool) -> None:
    if as_json:
        print(json.dumps([{"port": port, "description": text} for port, text in ports.items()], indent=2))
        return
    for port, description in ports.items():
        print(f"{port}  {description}")
    if not ports:
        print("No serial ports found. Is the adapter plugged in, and passed into the container?", file=sys.stderr)


def _named(found: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {
        f"{keys['model']}_{number}": {key: value for key, value in keys.items() if value is not None}
        | {"unit_id": number}
        for number, keys in enumerate(found, start=1)
    }
