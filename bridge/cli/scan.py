"""`pointbridge scan`"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.cli.common import JsonFlag, TraceFlag, progress_bar, run_until_signalled, tracer_for
from bridge.contract import NoAnswer
from bridge.ports.listing import list_ports
from bridge.scanning import plan_scan, scan_port
from bridge.settings import ConfigError
from bridge.settings.addresses import serial_port
from bridge.settings.catalogue import adapters_to_scan, is_profile_path
from bridge.settings.snippets import devices_snippet

__all__ = ["list_ports", "scan"]


def scan(
    port: Annotated[str | None, typer.Argument(metavar="[PORT]", help="Leave it out to list the ports.")] = None,
    address: Annotated[str | None, typer.Option(help="Ask only this address or serial number.")] = None,
    model: Annotated[str | None, typer.Option(help="Look only for this model, or with `modbus` for any unit.")] = None,
    every_rate: Annotated[bool, typer.Option("--all", help="Go on through every model and rate.")] = False,
    timeout: Annotated[float, typer.Option(min=0.01, max=10, help="Seconds to wait for each answer.")] = 0.2,
    as_json: JsonFlag = False,
    trace: TraceFlag = False,
) -> None:
    """Find the instruments on a port, changing no setting, and print their configuration."""
    if port is None:
        _print_ports(list_ports(), as_json)
        return
    port = _checked(port)
    adapters = adapters_to_scan(port, model)
    if not adapters:
        raise ConfigError(f"{model} cannot be scanned for; `pointbridge listen` shows what a port receives")
    rounds = plan_scan(adapters, port, address=address, timeout=timeout, every_rate=every_rate)
    if not rounds:
        raise ConfigError("there is nothing to ask: give an --address that this model can have")
    with progress_bar(f"Scanning {port}") as progress:
        scanning = scan_port(rounds, to_the_end=every_rate, progress=progress, tracer=tracer_for(trace))
        found = run_until_signalled(scanning)
    if model and is_profile_path(model):
        found = [keys | {"model": keys["model"] and model} for keys in found]
    if as_json:
        print(json.dumps(found, indent=2, ensure_ascii=False))
    elif found:
        _print_configuration(found)
    if not found:
        hints = ["Check the power and the wiring"] + ["try --all for the other rates"] * (not every_rate)
        for adapter in adapters if address is None else ():
            if any(not probe.addresses for probe in adapter.probes):
                hints.append(f"the {adapter.name} answers only when --address names it")
        raise NoAnswer(f"nothing answered on {port}. {'; '.join(hints)}")


def _checked(port: str) -> str:
    try:
        return serial_port(port)
    except ValueError as error:
        raise ConfigError(f"PORT: {error}") from None


def _print_ports(ports: dict[str, str], as_json: bool) -> None:
    if as_json:
        print(json.dumps([{"port": port, "description": text} for port, text in ports.items()], indent=2))
    elif ports:
        print("Serial ports on this machine:")
        for port, description in ports.items():
            print(f"  {port:{max(map(len, ports))}}  {description}")
        print("To find the instruments on one, run: pointbridge scan PORT")
    if not ports:
        print("No serial ports found. Is the adapter plugged in, and passed into the container?", file=sys.stderr)


def _print_configuration(found: list[dict[str, Any]]) -> None:
    devices = {}
    for number, keys in enumerate(found, start=1):
        name = f"{Path(keys['model'] or 'unit').stem}_{number}"
        if about := keys.get("about"):
            print(f"# {name}: {about}" + f" Describe it in {name}.yaml." * (not keys["model"]))
        given = {key: value for key, value in keys.items() if value is not None and key != "about"}
        devices[name] = {"model": f"{name}.yaml", **given, "unit_id": number}
    print(devices_snippet(devices), end="")
