"""The installed adapters and profiles, ours and third parties' alike. Each is loaded only when asked for."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from bridge.contract import Adapter
from bridge.contract.fields import fold
from bridge.contract.profiles import Profile
from bridge.settings.problems import ConfigError, suggest
from bridge.settings.profiles import load_profile

ENTRY_POINT_GROUP = "pointbridge.adapters"
ENGINE_GROUP = "pointbridge.engines"
PROFILE_GROUP = "pointbridge.profiles"  # packages that hold a MODEL.yaml for each model
_SUFFIXES = (".yaml", ".yml")


def installed_models() -> list[str]:
    """Those that are written in Python."""
    return sorted(entry.name for entry in _entries(ENTRY_POINT_GROUP).values())


def known_models() -> list[str]:
    """Every name that `model` takes: those written in Python, then the shipped profiles."""
    return installed_models() + sorted(path.stem for path in _shipped().values())


def is_profile_path(model: str) -> bool:
    return "/" in model or model.strip().lower().endswith(_SUFFIXES)


def find_adapter(model: str, folder: Path = Path()) -> Adapter[Any]:
    """By a model's name, or by the path of a profile from `folder`."""
    entry = _entries(ENTRY_POINT_GROUP).get(fold(model))
    if entry is None:
        return load_profile(_locate(model, folder), _locate, find_engine)
    adapter = _load(entry)
    if not isinstance(adapter, Adapter):
        raise ConfigError(f"{entry.value} is not an Adapter; correct the entry point of its package")
    return adapter


def adapters_to_scan(port: str, model: str | None = None) -> list[Adapter[Any]]:
    """Those whose probes look for every model, for one, or for every profile of one protocol."""
    if model is None or fold(model) in _entries(ENGINE_GROUP):
        adapters = [find_adapter(name) for name in known_models()]
        adapters = [adapter for adapter in adapters if model is None or adapter.protocol == fold(model)]
    else:
        adapters = [find_adapter(model)]
    finders = (
        find_engine(protocol).finder(port, [adapter for adapter in adapters if adapter.protocol == protocol])
        for protocol in dict.fromkeys(adapter.protocol for adapter in adapters)
        if protocol
    )
    return [*(adapter for adapter in adapters if adapter.probes), *filter(None, finders)]


def installed_protocols() -> list[str]:
    return sorted(entry.name for entry in _entries(ENGINE_GROUP).values())


def find_engine(protocol: str) -> type[Profile]:
    entry = _entries(ENGINE_GROUP).get(fold(protocol))
    if entry is None:
        problem = "unknown protocol" if protocol else "this key is required"
        raise ConfigError(f"{problem}; {suggest(protocol, installed_protocols())}")
    engine = _load(entry)
    if not (isinstance(engine, type) and issubclass(engine, Profile)):
        raise ConfigError(f"{entry.value} is not a Profile; correct the entry point of its package")
    return engine


def _locate(model: str, folder: Path) -> Path:
    if is_profile_path(model):
        return folder / model.strip()
    if path := _shipped().get(fold(model)):
        return path
    if fold(model) in _entries(ENTRY_POINT_GROUP):
        raise ConfigError(f"{model} is written in Python, and only a profile can be extended")
    expected = f"{', '.join(known_models())}, or the path of a profile, such as my-meter.yaml"
    raise ConfigError(f"unknown model {model[:60]!r}; expected one of: {expected}")


def _load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except Exception as error:
        raise ConfigError(f"the adapter {entry.value} cannot be loaded ({error!r}); reinstall its package") from error


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    return {fold(entry.name): entry for entry in entry_points(group=group)}


@cache
def _shipped() -> dict[str, Path]:
    folders = (Path(folder) for entry in _entries(PROFILE_GROUP).values() for folder in _load(entry).__path__)
    paths = {fold(path.stem): path for folder in folders for path in folder.glob("*.yaml")}
    return {name: path for name, path in paths.items() if name not in _entries(ENTRY_POINT_GROUP)}
