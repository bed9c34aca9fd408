"""What is valid in a configuration, but probably not what its writer meant."""

import difflib
import os
import re
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

from pydantic import BaseModel

from bridge.settings.broker import BrokerSettings
from bridge.settings.document import Document
from bridge.settings.environment import CONFIG_VARIABLE, DELIMITER, PREFIX, variable_for
from bridge.settings.problems import KeyPath, section_in

# For a service named pointbridge, or pointbridge-mqtt, Kubernetes sets these in every pod.
_INJECTED = re.compile(r".*_SERVICE_(HOST|PORT\w*)=.*|.*_PORT_[0-9]+_(TCP|UDP|SCTP).*|.*_PORT=(tcp|udp|sctp)://.*")


def stray_variables(top: type[BaseModel], devices: Mapping[str, type[BaseModel]]) -> Iterator[str]:
    """Those that look like ours and set no key. `devices` has the options of each device."""
    strays = [
        name
        for name, value in os.environ.items()
        if name.upper().startswith(PREFIX) and name != CONFIG_VARIABLE and value.strip()
        if name[len(PREFIX) :].lower().partition(DELIMITER)[0] not in top.model_fields
        if not _INJECTED.fullmatch(f"{name}={value}")
    ]
    if not strays:
        return
    paths = [*_keys(top, ()), *(key for name, model in devices.items() for key in _keys(model, ("devices", name)))]
    known = {_squeezed(name): name for name in (CONFIG_VARIABLE, *map(variable_for, paths))}
    for name in sorted(strays):
        close = difflib.get_close_matches(_squeezed(name), known, n=1, cutoff=0.5)
        cure = f"did you mean {known[close[0]]}?" if close else f"a key is set as {PREFIX}SECTION{DELIMITER}KEY"
        yield f"{name} is ignored; {cure}"


def doubtful_keys(settings: BaseModel, document: Document, variables: Mapping[KeyPath, str]) -> Iterator[str]:
    """Each begins with its line in the file."""
    for path, line in document.lines.items():
        if len(path) != 2 or not isinstance(section := getattr(settings, str(path[0]), None), BaseModel):
            continue
        key, written = str(path[1]), reduce(_below, path, document.data)
        place, used = f"{line}: {path[0]}.{key}", getattr(section, key, written)
        if path in variables:
            if key == "host" and isinstance(section, BrokerSettings) and written and written != used:
                yield f"{place} is not used, since {variables[path]} is set too, to {used}"
        elif path in document.cut_short:
            yield f"{place} ends before the #, which starts a comment; if that belongs to it, put it in single quotes"
        elif key.endswith(("password", "password_file")) and getattr(section, key.removesuffix("_file")) is None:
            yield f"{place} is empty, so there is no such password"
        elif key.endswith("password") and re.fullmatch(r"\$\{\w+\}", written or ""):
            yield f"{place} is taken as it is written; to use a variable, name it {variable_for(path)}"


def _below(keys: Any, key: str | int) -> Any:
    return keys.get(key) if isinstance(keys, dict) else None


def _keys(model: type[BaseModel], path: KeyPath) -> Iterator[KeyPath]:
    for name, field in model.model_fields.items():
        yield *path, name
        if section := section_in(field.annotation):
            yield from _keys(section, (*path, name))


def _squeezed(variable: str) -> str:
    return variable.upper().removeprefix(PREFIX).replace("_", "")
