"""The whole configuration."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema

from bridge.contract import Keyword, Section
from bridge.settings.devices import DeviceConfig, configure_devices
from bridge.settings.document import Document, read_document
from bridge.settings.environment import with_environment
from bridge.settings.fields import Name
from bridge.settings.history import HistorySettings
from bridge.settings.modbus import ModbusSettings
from bridge.settings.mqtt import MqttSettings
from bridge.settings.problems import ConfigError, KeyPath, Mistakes, validate
from bridge.settings.web import WebSettings

OUTPUT_SECTIONS = ("mqtt", "modbus", "web", "history")
MOST_MISTAKES_SHOWN = 20

# Each device is validated by its own adapter, so pydantic takes them as they come.
_Devices = Annotated[dict[str, DeviceConfig], GetPydanticSchema(lambda _, handler: handler(Any))]


class LogLevel(Keyword):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


class LogFormat(Keyword):
    TEXT = "text"
    JSON = "json"


class LogSettings(Section):
    level: LogLevel = LogLevel.INFO
    format: LogFormat = LogFormat.TEXT


class Settings(Section):
    """An output whose section is None is off."""

    name: Name = "pointbridge"
    mqtt: MqttSettings | None = None
    modbus: ModbusSettings | None = None
    web: WebSettings | None = None
    history: HistorySettings | None = None
    log: LogSettings = LogSettings()
    devices: _Devices = Field(default_factory=dict)


def load_settings(path: Path) -> Settings:
    """From a file and the environment. Raises `ConfigError`."""
    document = read_document(path)
    if not isinstance(document.data or {}, dict):
        raise ConfigError(f"{path}:1: expected keys with values, such as `devices:`")
    data, variables = with_environment(document.data or {})
    try:
        return _validate(data, path.parent)
    except Mistakes as mistakes:
        raise _report(mistakes, str(path), document, variables) from None


def settings_from(data: dict[str, Any], folder: Path = Path()) -> Settings:
    """From keys made by a program, without the environment. Raises `ConfigError`."""
    try:
        return _validate(data, folder)
    except Mistakes as mistakes:
        raise ConfigError(str(mistakes)) from None


def _validate(data: dict[str, Any], folder: Path) -> Settings:
    # A bare `mqtt:` asks for that output with its defaults.
    keys: dict[str, Any] = data | {section: {} for section in OUTPUT_SECTIONS if data.get(section) == ""}
    found: list[tuple[KeyPath, str]] = []
    try:
        keys["devices"] = configure_devices(keys.pop("devices", None))
    except Mistakes as mistakes:
        found += mistakes.found
    try:
        settings = validate(Settings, keys, (), {"folder": folder})
    except Mistakes as mistakes:
        raise Mistakes(*mistakes.found, *found) from None
    if settings.modbus and not found:
        found += [(("modbus", *path), problem) for path, problem in settings.modbus.mistakes(settings.devices)]
    if found:
        raise Mistakes(*found)
    return settings


def _report(mistakes: Mistakes, source: str, document: Document, variables: dict[KeyPath, str]) -> ConfigError:
    lines = []
    for path, problem in mistakes.found[:MOST_MISTAKES_SHOWN]:
        known = (path[:length] for length in range(len(path), 0, -1))
        line = next((document.lines[each] for each in known if each in document.lines), None)
        place = variables.get(path) or (f"{source}:{line}" if line else source)
        lines.append(f"{place}: {'.'.join(map(str, path))}: {problem}")
    return ConfigError("\n".join(lines))
