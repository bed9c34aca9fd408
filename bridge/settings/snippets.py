"""Configuration for the user to paste."""

from collections.abc import Mapping
from typing import Any

import yaml


def devices_snippet(devices: Mapping[str, dict[str, Any]]) -> str:
    return yaml.safe_dump(
        {"devices": dict(devices)}, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200
    )
