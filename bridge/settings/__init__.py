"""The configuration: from YAML and the environment to checked, typed settings."""

from bridge.settings.catalogue import find_adapter, installed_models, known_models
from bridge.settings.devices import DeviceConfig, configure_device
from bridge.settings.loading import Settings, load_settings, settings_from
from bridge.settings.problems import ConfigError

__all__ = [
    "ConfigError",
    "DeviceConfig",
    "Settings",
    "configure_device",
    "find_adapter",
    "installed_models",
    "known_models",
    "load_settings",
    "settings_from",
]
