"""`pointbridge read`"""

import json
from typing import Any

from bridge.cli.common import ConfigFile, DeviceName, JsonFlag, TraceFlag, connected, device_named, run_until_signalled
from bridge.payloads import reading_payload
from bridge.settings import DeviceConfig, load_settings


def read(config: ConfigFile, device: DeviceName, as_json: JsonFlag = False, trace: TraceFlag = False) -> None:
    """Read every point of a device once."""
    readings = run_until_signalled(_read(device_named(load_settings(config), device), trace))
    if as_json:
        print(json.dumps(readings, indent=2, ensure_ascii=False))
        return
    width = max(map(len, readings))
    for key, reading in readings.items():
        shown = "" if reading["value"] is None else json.dumps(reading["value"], ensure_ascii=False)
        print(f"{key:{width}}  {reading['quality']:9}  {shown} {(shown and reading['unit']) or ''}".rstrip())


async def _read(config: DeviceConfig, trace: bool) -> dict[str, dict[str, Any]]:
    async with connected(config, trace) as worker:
        await worker.read_settings()
        device = worker.device
        if not device.online:
            raise device.error
        return {key: reading_payload(device.readings[key], point.unit) for key, point in device.points.items()}
