"""The installed adapters, ours and third parties' alike. Each is imported only when asked for."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from bridge.contract import Adapter
from bridge.contract.fields import fold
from bridge.settings.problems import ConfigError

ENTRY_POINT_GROUP = "pointbridge.adapters"


def installed_models() -> list[str]:
    return sorted(entry.name for entry in _entries().values())


def find_adapter(model: str) -> Adapter[Any]:
    entry = _entries().get(fold(model))
    if entry is None:
        raise ConfigError(f"unknown model {model[:60]!r}; expected one of: {', '.join(installed_models())}")
    try:
        adapter = entry.load()
    except Exception as error:
        raise ConfigError(f"the adapter {entry.value} cannot be loaded ({error!r}); reinstall its package") from error
    if not isinstance(adapter, Adapter):
        raise ConfigError(f"{entry.value} is not an Adapter; correct the entry point of its package")
    return adapter


@cache
def _entries() -> dict[str, EntryPoint]:
    return {fold(entry.name): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
