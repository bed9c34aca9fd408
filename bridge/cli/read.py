"""`pointbridge read`"""

import json
from typing import Any

from bridge.cli.access import reach
from bridge.cli.common import ConfigFile, DeviceName, JsonFlag, TraceFlag, run_until_signalled
from bridge.settings import Settings, load_settings


def read(config: ConfigFile, device: DeviceName, as_json: JsonFlag = False, trace: TraceFlag = False) -> None:
    """Read every point of a device once."""
    readings = run_until_signalled(_read(load_settings(config), device, trace))
    if as_json:
        print(json.dumps(readings, indent=2, ensure_ascii=False))
        return
    width = max(map(len, readings))
    for key, reading in readings.items():
        print(f"{key:{width}}  {reading['quality']:9}  {_shown(reading)}".rstrip())


async def _read(settings: Settings, device: str, trace: bool) -> dict[str, dict[str, Any]]:
    async with reach(settings, device, trace) as access:
        return await access.read()


def _shown(reading: dict[str, Any]) -> str:
    if reading["value"] is None:
        return ""
    return f"{json.dumps(reading['value'], ensure_ascii=False)} {reading['unit'] or ''}"
