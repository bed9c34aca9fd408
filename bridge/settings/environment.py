"""Keys set as `POINTBRIDGE_SECTION__KEY`, which win over the file's."""

from typing import Any

from pydantic_settings import BaseSettings, SettingsConfigDict

from bridge.settings.problems import KeyPath

PREFIX = "POINTBRIDGE_"
DELIMITER = "__"
CONFIG_VARIABLE = f"{PREFIX}CONFIG"

# Setting one of a pair wins over the file's other one too.
_ALTERNATIVES = {
    "password": "password_file",
    "password_file": "password",
    "read_password": "read_password_file",
    "read_password_file": "read_password",
}


class _Environment(BaseSettings):
    """Values stay text, as they do in the file, and get their types together with the file's."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_nested_delimiter=DELIMITER, env_ignore_empty=True, enable_decoding=False
    )

    name: str | None = None
    devices: dict[str, Any] | str | None = None
    devices_file: str | None = None
    mqtt: dict[str, Any] | str | None = None
    modbus: dict[str, Any] | str | None = None
    sparkplug: dict[str, Any] | str | None = None
    web: dict[str, Any] | str | None = None
    history: dict[str, Any] | str | None = None
    log: dict[str, Any] | str | None = None


def with_environment(data: dict[str, Any]) -> tuple[dict[str, Any], dict[KeyPath, str]]:
    """The merged keys, and the name of the variable behind each one that the environment set."""
    variables: dict[KeyPath, str] = {}
    return _merged(data, _as_in_a_file(_Environment().model_dump(exclude_none=True)), (), variables), variables


def variable_for(path: KeyPath) -> str:
    return PREFIX + DELIMITER.join(map(str, path)).upper().replace("-", "_")


def _as_in_a_file(keys: dict[str, Any]) -> dict[str, Any]:
    """A variable that is filled from a secret, or from a file saved on Windows, has that file's line end."""
    tidy = {key: _as_in_a_file(each) if isinstance(each, dict) else each.rstrip("\r\n") for key, each in keys.items()}
    return {key: value for key, value in tidy.items() if value}


def _merged(base: dict[str, Any], over: dict[str, Any], path: KeyPath, variables: dict[KeyPath, str]) -> dict[str, Any]:
    merged = {key: value for key, value in base.items() if _ALTERNATIVES.get(key) not in over}
    for lower_case, value in over.items():
        key = next((key for key in base if key.lower().replace("-", "_") == lower_case.replace("-", "_")), lower_case)
        if isinstance(value, dict):
            below = base.get(key)
            merged[key] = _merged(below if isinstance(below, dict) else {}, value, (*path, key), variables)
        else:
            merged[key] = value
            variables[*path, key] = variable_for((*path, key))
    return merged
