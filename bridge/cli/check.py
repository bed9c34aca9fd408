"""`pointbridge check`"""

import sys

import yaml

from bridge.cli.common import ConfigFile
from bridge.settings import load_settings


def check(config: ConfigFile) -> None:
    """Validate the configuration without opening a port, and print it as understood. Durations are in seconds."""
    settings = load_settings(config)
    understood = settings.model_dump(mode="json", exclude={"devices"}, exclude_none=True)
    understood["devices"] = {
        name: {"model": str(device.profile or device.adapter.model)}
        | {
            key: value
            for key, value in device.options.model_dump(mode="json", exclude_none=True).items()
            if value != {}
        }
        for name, device in settings.devices.items()
    }
    for warning in settings.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print("# The configuration is valid.")
    print(yaml.safe_dump(understood, sort_keys=False, allow_unicode=True), end="")
