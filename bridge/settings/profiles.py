"""A profile's files, made into an adapter by the engine that its `protocol` names."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import create_model

from bridge.contract import Adapter, Options
from bridge.contract.fields import fold
from bridge.contract.profiles import MOST_EXTENDS, Profile, ProfileError
from bridge.settings.document import LARGEST_FILE, Document, parse_document
from bridge.settings.problems import MOST_MISTAKES_SHOWN, ConfigError, KeyPath, Mistakes, suggest, validate

# Beside the engine's own keys. What a user must decide, such as `writes`, is not among them.
DEFAULTABLE = (
    *("baud", "data_bits", "parity", "stop_bits", "timeout", "turnaround"),
    *("interval", "settings_interval", "confirm"),
)
_REMEMBERED = 256

_parse = lru_cache(_REMEMBERED)(parse_document)


class _File(NamedTuple):
    path: Path
    document: Document

    @property
    def keys(self) -> dict[str, Any]:
        return {key: value for key, value in self.document.data.items() if value not in (None, "")}


def load_profile(
    path: Path, locate: Callable[[str, Path], Path], find_engine: Callable[[str], type[Profile]]
) -> Adapter[Any]:
    """Raises `ConfigError`, and so may `locate`, which finds what `extends` names from a folder, and `find_engine`."""
    files = [_read(path)]  # each extends the next
    try:
        while "extends" in files[-1].keys:
            files.append(_extended(files, locate))
    except ConfigError as error:
        raise _report([(("extends",), str(error))], files[-1:]) from None
    try:
        engine = _engine(files, find_engine)
        keys, depths = _merge(reversed(files), engine)
        return _build(engine, json.dumps([{"model": path.stem} | keys, depths]))
    except (Mistakes, ProfileError) as mistakes:
        raise _report(mistakes.found, files) from None


def _read(path: Path) -> _File:
    try:
        with path.open("rb") as file:
            document = _parse(file.read(LARGEST_FILE + 1), str(path))
    except OSError as error:
        raise ConfigError(f"{path}: cannot read it: {error.strerror}") from None
    if not isinstance(document.data, dict):
        raise ConfigError(f"{path}:1: expected keys with values, such as `protocol:` and `points:`")
    return _File(path, document)


def _extended(files: Sequence[_File], locate: Callable[[str, Path], Path]) -> _File:
    name = files[-1].keys["extends"]
    if not isinstance(name, str):
        raise ConfigError("expected one model or path")
    base = _read(locate(name, files[-1].path.parent))
    if any(base.path.samefile(file.path) for file in files):
        raise ConfigError(f"{base.path} would extend itself; name another profile")
    if len(files) > MOST_EXTENDS:
        raise ConfigError(f"more than {MOST_EXTENDS} files in a row have `extends`; join two of them")
    return base


def _engine(files: Sequence[_File], find_engine: Callable[[str], type[Profile]]) -> type[Profile]:
    try:
        protocols = [str(file.keys["protocol"]) for file in files if "protocol" in file.keys]
        engine, *others = map(find_engine, protocols or [""])
        if any(other is not engine for other in others):
            raise ConfigError(f"the profile that it extends speaks {protocols[-1]}; leave this key out")
    except ConfigError as error:
        raise Mistakes((("protocol",), str(error))) from None
    return engine


def _merge(files: Iterable[_File], engine: type[Profile]) -> tuple[dict[str, Any], dict[str, int]]:
    """The keys of all files as one profile's, and for each point the depth of the file that added it."""
    merged: dict[str, Any] = {}
    depths: dict[str, int] = {}
    for depth, file in enumerate(files):
        base = engine.inheritance(merged)
        merged = base | file.keys
        merged["defaults"] = _changed(base.get("defaults", {}), merged.get("defaults", {}))
        inherited, own = base.get("points", {}), file.keys.get("points")
        if isinstance(inherited, dict) and isinstance(own, dict):
            changed = {key: _changed(inherited.get(key, {}), keys, engine.alternatives) for key, keys in own.items()}
            merged["points"] = inherited | changed
            depths = dict.fromkeys(own, depth) | depths
    return merged, depths


def _changed(base: object, own: object, alternatives: Iterable[frozenset[str]] = ()) -> object:
    if own in (None, ""):
        return base
    if not isinstance(base, dict) or not isinstance(own, dict):
        return own
    dropped = {key for keys in alternatives if keys & own.keys() for key in keys}
    return {key: value for key, value in base.items() if key not in dropped} | own


@lru_cache(_REMEMBERED)
def _build(engine: type[Profile], content: str) -> Adapter[Any]:
    """The same content gives the same adapter, so that a reload leaves the devices of an unchanged profile running."""
    keys, depths = json.loads(content)
    profile = validate(engine, keys, ())
    adapter = profile.build(depths)
    return replace(adapter, options=_with_defaults(adapter, profile.defaults), protocol=fold(profile.protocol))


def _with_defaults(adapter: Adapter[Any], defaults: Mapping[str, Any]) -> type[Options]:
    options: type[Options] = adapter.options
    allowed = [*DEFAULTABLE, *(key for key in options.model_fields if key not in Options.model_fields)]
    if unknown := [key for key in defaults if key not in allowed]:
        raise Mistakes(*((("defaults", key), f"not a key with a default; {suggest(key, allowed)}") for key in unknown))
    checked = validate(options, {"port": "any", **adapter.example, **defaults}, ("defaults",))
    fields: dict[str, Any] = {
        key: (options.model_fields[key].rebuild_annotation(), getattr(checked, key))
        for key in checked.model_fields_set & defaults.keys()
    }
    return create_model(options.__name__, __base__=options, **fields) if fields else options


def _report(found: Sequence[tuple[KeyPath, str]], files: Sequence[_File]) -> ConfigError:
    shown = found[:MOST_MISTAKES_SHOWN]
    return ConfigError("\n".join(f"{_place(path, files)}: {'.'.join(map(str, path))}: {why}" for path, why in shown))


def _place(path: KeyPath, files: Sequence[_File]) -> str:
    """Where the key was last given, or else what is nearest above it."""
    for length in range(len(path), 0, -1):
        for file in files:
            if line := file.document.lines.get(path[:length]):
                return f"{file.path}:{line}"
    return f"{files[0].path}:1"
