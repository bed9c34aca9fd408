"""`pointbridge scan`"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.cli.common import JsonFlag, TraceFlag, progress_bar, run_until_signalled, tracer_for
from bridge.contract import NoAnswer, Refused
from bridge.devices import Hub
from bridge.devices.device import SERIAL_NUMBER
from bridge.logs import set_up_logging
from bridge.ports.listing import list_ports
from bridge.scanning import plan_scan, scan_port
from bridge.settings import ConfigError, find_adapter, settings_from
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
        tracer = tracer_for(trace)
        scanning = scan_port(rounds, to_the_end=every_rate, progress=progress, tracer=tracer, on_find=_tell_early)
        found = run_until_signalled(scanning)
    if model and is_profile_path(model):
        found = [keys | {"model": keys["model"] and model} for keys in found]
    found = run_until_signalled(_with_serial_numbers(found, timeout, trace))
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


def _tell_early(keys: dict[str, Any]) -> None:
    """The rest of a Modbus bus takes a minute."""
    if "about" in keys:
        print(f"Address {keys['address']} answers. {keys['about']}", file=sys.stderr)


async def _with_serial_numbers(found: list[dict[str, Any]], timeout: float, trace: bool) -> list[dict[str, Any]]:
    set_up_logging("error")  # a unit that does not tell its number is printed without
    return [keys | await _serial_number(keys, timeout, trace) for keys in found]


async def _serial_number(keys: dict[str, Any], timeout: float, trace: bool) -> dict[str, str]:
    if not keys["model"] or all(point.key != SERIAL_NUMBER for point in find_adapter(keys["model"]).points):
        return {}
    device = _device_keys(keys) | {"timeout": timeout, "points": [SERIAL_NUMBER]}
    hub = Hub(tracer_for(trace))
    try:
        worker = hub.add(settings_from({"devices": {"found": device}}).devices["found"])
        await worker.connect()
        number = await worker.serial_number()
    except (NoAnswer, Refused):
        return {}
    finally:
        await hub.stop()
    return {SERIAL_NUMBER: number} if number else {}


def _device_keys(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None and key != "about"}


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
        devices[name] = {"model": f"{name}.yaml", **_device_keys(keys), "unit_id": number}
    print(devices_snippet(devices), end="")
