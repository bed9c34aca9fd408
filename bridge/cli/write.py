"""`pointbridge write`"""

import json
from typing import Annotated, Any

import typer

from bridge.cli.access import reach
from bridge.cli.common import ConfigFile, DeviceName, TraceFlag, device_named, run_until_signalled
from bridge.contract import Action
from bridge.settings import ConfigError, Settings, load_settings
from bridge.settings.problems import suggest


def write(
    config: ConfigFile,
    device: DeviceName,
    key: Annotated[str, typer.Argument(metavar="POINT")],
    value: Annotated[str | None, typer.Argument(metavar="[VALUE]", help="Leave it out for an action.")] = None,
    trace: TraceFlag = False,
) -> None:
    """Write one setting, or fire one action."""
    settings = load_settings(config)
    points = device_named(settings, device).points
    if key not in points:
        raise ConfigError(f"{device} has no point {key!r}; {suggest(key, points)}")
    is_action = isinstance(points[key], Action)
    if value is None and not is_action:
        raise ConfigError(f"{key} needs a value")
    if value and value.startswith("--") and value[2:3].isalpha():
        raise ConfigError(f"no such option: {value}")  # it must not be written as text
    result = run_until_signalled(_write(settings, device, key, "PRESS" if value is None else value, trace))
    shown = "" if is_action or result["value"] is None else f" = {json.dumps(result['value'], ensure_ascii=False)}"
    print(f"ok: {key}{shown}")
    if note := result.get("note"):
        print(note)


async def _write(settings: Settings, device: str, key: str, value: str, trace: bool) -> dict[str, Any]:
    async with reach(settings, device, trace, to_write={key: value}) as access:
        return await access.write(key, value)
