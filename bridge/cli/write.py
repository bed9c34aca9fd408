"""`pointbridge write`"""

from typing import Annotated

import typer

from bridge.cli.common import ConfigFile, DeviceName, TraceFlag, connected, device_named, run_until_signalled
from bridge.devices import Written
from bridge.payloads import value_payload
from bridge.settings import DeviceConfig, load_settings


def write(
    config: ConfigFile,
    device: DeviceName,
    point: Annotated[str, typer.Argument(metavar="POINT")],
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="Leave it out for an action.")] = None,
    trace: TraceFlag = False,
) -> None:
    """Write one setting, or fire one action."""
    target = device_named(load_settings(config), device)
    written = run_until_signalled(_write(target, point, "PRESS" if value is None else value, trace))
    print(f"{point}: {value_payload(written.values[point])}")


async def _write(config: DeviceConfig, key: str, value: str, trace: bool) -> Written:
    async with connected(config, trace) as worker:
        return await worker.write({key: value}, "command line")
