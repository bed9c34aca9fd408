"""`pointbridge map`"""

import sys
from typing import Annotated

import typer

from bridge.cli.common import ConfigFile
from bridge.registers import MapFormat, map_rows, render
from bridge.settings import load_settings


def show_map(
    config: ConfigFile,
    form: Annotated[MapFormat, typer.Option("--format", case_sensitive=False)] = MapFormat.TABLE,
    qualities: Annotated[bool, typer.Option("--qualities", help="Give each quality code a row of its own.")] = False,
) -> None:
    """Print the Modbus register map, without opening a port. Addresses count from 0."""
    settings = load_settings(config)
    print(render(map_rows(settings, qualities=qualities), form), end="")
    for name, device in settings.devices.items():
        if not device.options.unit_id:
            print(f"note: {name} has no unit_id, and so no Modbus unit of its own", file=sys.stderr)
