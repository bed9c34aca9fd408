"""The whole configuration."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, GetPydanticSchema

from bridge.contract import Keyword, Section
from bridge.settings.devices import DeviceConfig, configure_devices
from bridge.settings.devices_file import DEFAULT_NAME, DevicesFile
from bridge.settings.document import Document, read_document
from bridge.settings.doubts import doubtful_keys, stray_variables
from bridge.settings.environment import with_environment
from bridge.settings.fields import FilePath, Name
from bridge.settings.history import HistorySettings
from bridge.settings.modbus import ModbusSettings
from bridge.settings.mqtt import MqttSettings
from bridge.settings.problems import MOST_MISTAKES_SHOWN, ConfigError, KeyPath, Mistakes, validate
from bridge.settings.sparkplug import SparkplugSettings
from bridge.settings.web import WebSettings

OUTPUT_SECTIONS = ("mqtt", "modbus", "sparkplug", "web", "history")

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
    sparkplug: SparkplugSettings | None = None
    web: WebSettings | None = None
    history: HistorySettings | None = None
    log: LogSettings = LogSettings()
    devices_file: FilePath | None = None
    devices: _Devices = Field(default_factory=dict)  # the user's own, then those of `devices_file`
    _saved: DevicesFile | None = None
    _doubts: tuple[str, ...] = ()

    @property
    def saved(self) -> DevicesFile | None:
        """What `devices_file` held when it was read."""
        return self._saved

    @property
    def warnings(self) -> tuple[str, ...]:
        """What keeps nothing from starting, but should be put right."""
        return *self._doubts, *(self._saved.warnings() if self._saved else ())

    def with_saved(self, file: DevicesFile) -> Self:
        update = {"devices_file": file.path, "devices": file.devices, "modbus": file.servable_modbus()}
        settings = self.model_copy(update=update)
        settings._saved = file
        return settings

    def reloaded(self, new: Self) -> Self:
        """What is in force after a reload that finds `new`. Raises `ConfigError` if that would not be valid."""
        modbus = self.modbus
        if modbus and new.modbus:
            modbus = modbus.reloaded(new.modbus)
            if found := [(("modbus", *path), problem) for path, problem in modbus.mistakes(new.devices)]:
                raise ConfigError(f"until a restart the other modbus keys stay, and with them: {Mistakes(*found)}")
        settings = self.model_copy(update={"devices": new.devices, "modbus": modbus})
        settings._saved = new.saved
        return settings


def load_settings(path: Path) -> Settings:
    """From a file and the environment. Raises `ConfigError`."""
    document = read_document(path)
    if not isinstance(document.data or {}, dict):
        raise ConfigError(f"{path}:1: expected keys with values, such as `devices:`")
    data, variables = with_environment(document.data or {})
    try:
        settings = _validate(data, path.parent, variables)
        if settings.devices_file and settings.devices_file.resolve() == path.resolve():
            raise Mistakes((("devices_file",), "the bridge rewrites that file, so name another than this one"))
    except Mistakes as mistakes:
        raise _report(mistakes, str(path), document, variables) from None
    settings._doubts = (
        *(f"{path}:{doubt}" for doubt in doubtful_keys(settings, document, variables)),
        *stray_variables(Settings, {name: device.adapter.options for name, device in settings.devices.items()}),
    )
    return settings


def settings_from(data: dict[str, Any], folder: Path = Path()) -> Settings:
    """From keys made by a program, without the environment. Raises `ConfigError`."""
    try:
        return _validate(data, folder)
    except Mistakes as mistakes:
        raise ConfigError(str(mistakes)) from None


def _validate(data: dict[str, Any], folder: Path, variables: Collection[KeyPath] = ()) -> Settings:
    # A bare `mqtt:` asks for that output with its defaults.
    keys: dict[str, Any] = data | {section: {} for section in OUTPUT_SECTIONS if data.get(section) == ""}
    found: list[tuple[KeyPath, str]] = []
    section = keys.pop("devices", None)
    try:
        keys["devices"] = configure_devices(section, folder)
    except Mistakes as mistakes:
        found += mistakes.found
    try:
        settings = validate(Settings, keys, (), {"folder": folder, "variables": variables})
    except Mistakes as mistakes:
        raise Mistakes(*mistakes.found, *(found if section else ())) from None
    setup = settings.web and settings.web.setup
    if path := settings.devices_file or (folder / DEFAULT_NAME if setup else None):
        file = DevicesFile(path, settings.devices, settings.modbus)
        settings = settings.with_saved(file.read())
        if not section and (setup or file.exists()):
            found.clear()  # the page gives the devices
    if settings.modbus and not found:
        found += [(("modbus", *path), problem) for path, problem in settings.modbus.mistakes(settings.devices)]
    if settings.sparkplug:
        sparkplug = settings.sparkplug.completed(settings.name, settings.mqtt)
        settings = settings.model_copy(update={"sparkplug": sparkplug})
        found += [(("sparkplug", *path), problem) for path, problem in sparkplug.mistakes(settings.mqtt)]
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
