"""`pointbridge log`"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.cli.access import reach
from bridge.cli.common import ConfigFile, DeviceName, TraceFlag, device_named, progress_bar, run_until_signalled
from bridge.contract import BridgeError
from bridge.files import replacing
from bridge.settings import ConfigError, Settings, load_settings


def log(
    config: ConfigFile,
    device: DeviceName,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="Replaced only when complete.")],
    trace: TraceFlag = False,
) -> None:
    """Download an instrument's own log as CSV, oldest first."""
    settings = load_settings(config)
    adapter = device_named(settings, device).adapter
    if not adapter.has_log:
        raise ConfigError(f"{device} has no log: the {adapter.name} keeps none")
    with replacing(output) as file:  # first, so that a wrong path does not cost a download
        download = run_until_signalled(_download(settings, device, trace))
        file.write(download["csv"])
    print(f"{download['records']} records are in {output}", file=sys.stderr)
    if in_doubt := download.get("in_doubt"):
        print(f"warning: {in_doubt} of them lie in a repeated hour, and may be one hour off", file=sys.stderr)
    if damaged := download["damaged"]:
        raise BridgeError("\n".join(f"page {page} is damaged: {reason}" for page, reason in damaged.items()))


async def _download(settings: Settings, device: str, trace: bool) -> dict[str, Any]:
    async with reach(settings, device, trace) as access:
        with progress_bar("Reading pages") as progress:
            return await access.log(progress)
