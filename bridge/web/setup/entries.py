"""Changing the entries of `devices_file`, such that all that ran before still runs. All of this may block."""

from collections.abc import Mapping
from typing import Any

import yaml

from bridge.contract import Refused
from bridge.files import replacing
from bridge.settings import ConfigError, DeviceConfig
from bridge.settings.devices_file import DevicesFile, entries_in, problems_by_key
from bridge.settings.document import parse_document
from bridge.settings.page_limits import beyond_limits
from bridge.settings.problems import Mistakes
from bridge.web.answers import WrongKeys

_HEADING = "# The devices that were set up from the page. The bridge rewrites this file, and keeps no comments.\n"


def checked(file: DevicesFile, name: str, keys: object) -> DeviceConfig:
    """The device that these keys would give, beside all others. Raises `WrongKeys`."""
    keys = _as_read_back(file, {name: keys}).get(name)
    saved = file.entries.get(name)
    if found := [*beyond_limits(keys, saved_port=saved.get("port") if isinstance(saved, dict) else None)]:
        raise WrongKeys(problems_by_key(Mistakes(*found)))
    others = {other: file.entries[other] for other in file.usable if other != name}
    tried = file.holding({**others, name: keys})  # last, so that a clash is told as its mistake
    if name in tried.left_out:
        raise WrongKeys(problems_by_key(tried.left_out[name]))
    return tried.usable[name]


def changed(file: DevicesFile, name: str, keys: object | None) -> DevicesFile:
    """With the entry added or replaced, or without `keys` removed. `file` is as just read."""
    if file.failure:
        raise Refused(f"nothing is saved over a file that cannot be read; mend or remove it: {file.failure}")
    if keys is None:
        entries = {other: each for other, each in file.entries.items() if other != name}
    else:
        checked(file, name, keys)
        entries = {**file.entries, name: keys}
    after = file.holding(_as_read_back(file, entries))
    _refuse_harm(file, after, name)
    return after


def save(file: DevicesFile) -> None:
    with replacing(file.path) as stream:
        stream.write(_as_text(file.entries))


def _refuse_harm(before: DevicesFile, after: DevicesFile, name: str) -> None:
    """Such as a site map that loses its device, or an entry that was left out and now takes another's place."""
    for other, mistakes in after.left_out.items():
        if other == name or other in before.usable:
            raise WrongKeys({f"{other}.{key}": problem for key, problem in problems_by_key(mistakes).items()})
    known = {path for path, _ in before.modbus_mistakes()}
    if found := [(("modbus", *path), problem) for path, problem in after.modbus_mistakes() if path not in known]:
        raise WrongKeys(problems_by_key(Mistakes(*found)))


def _as_read_back(file: DevicesFile, entries: Mapping[str, object]) -> dict[str, Any]:
    """So that what is checked is what the next start will read."""
    try:
        return entries_in(parse_document(_as_text(entries).encode(), str(file.path)).data, file.path)
    except (ConfigError, RecursionError) as error:
        raise WrongKeys({"keys": f"they could not be read back: {error}"}) from None


def _as_text(entries: Mapping[str, object]) -> str:
    return _HEADING + yaml.safe_dump({"devices": dict(entries)}, sort_keys=False, allow_unicode=True, width=200)
