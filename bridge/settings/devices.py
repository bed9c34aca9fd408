"""The `devices` section."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from bridge.contract import Adapter, Number, Options, Point
from bridge.ports.opening import port_identity
from bridge.settings.addresses import serial_port
from bridge.settings.catalogue import find_adapter, is_profile_path, known_models
from bridge.settings.fields import topic_level
from bridge.settings.problems import ConfigError, KeyPath, Mistakes, suggest, validate


@dataclass(frozen=True)
class DeviceConfig:
    name: str
    adapter: Adapter[Any]
    options: Options
    profile: Path | None = field(default=None, compare=False)  # the file, where `model` is a path

    @property
    def label(self) -> str:
        return self.options.label or self.name

    @property
    def address_space(self) -> str:
        return self.options.address_space or self.adapter.model

    @cached_property
    def adapter_points(self) -> Mapping[str, Point]:
        """As the driver knows them, without `customize`."""
        return self.adapter.points_for(self.options)

    @cached_property
    def points(self) -> Mapping[str, Point]:
        """As far as they are known without asking the instrument."""
        points = self.adapter_points
        return {key: self.customized(point) for key, point in points.items()} if self.options.customize else points

    def customized(self, point: Point) -> Point:
        customization = self.options.customize.get(point.key)
        return customization.applied_to(point) if customization else point


def configure_device(name: str, keys: object, folder: Path = Path()) -> DeviceConfig:
    path = ("devices", name)
    if not isinstance(keys, dict):
        raise Mistakes((path, "expected keys with values, such as {model: …, port: …}"))
    if not isinstance(keys.get("model"), str):
        close = get_close_matches("model", keys.keys() - {"model"})
        misspelt = [((*path, key), "unknown key; did you mean model?") for key in close]
        raise Mistakes(*misspelt, ((*path, "model"), f"this key is required: one of {', '.join(known_models())}"))
    try:
        adapter = find_adapter(keys["model"], folder)
    except ConfigError as error:
        raise Mistakes(((*path, "model"), str(error))) from None
    options = validate(adapter.options, {key: value for key, value in keys.items() if key != "model"}, path)
    try:
        options = options.model_copy(update={"port": serial_port(options.port)})
    except ValueError as error:
        raise Mistakes(((*path, "port"), str(error))) from None
    config = DeviceConfig(name, adapter, options, folder / keys["model"] if is_profile_path(keys["model"]) else None)
    if found := [((*path, *key), problem) for key, problem in _own_mistakes(config)]:
        raise Mistakes(*found)
    return config


def configure_devices(
    section: object, folder: Path = Path(), *, beside: Mapping[str, DeviceConfig] | None = None
) -> dict[str, DeviceConfig]:
    """`beside` has devices from elsewhere, with which these must not clash."""
    if not isinstance(section, dict) or not section:
        raise Mistakes((("devices",), "name at least one device, such as `my_device: {model: …, port: …}`"))
    configs: dict[str, DeviceConfig] = {}
    found: list[tuple[KeyPath, str]] = []
    others = (beside or {}).values()
    port_names = {port_identity(other.options.port): other.options.port for other in others}
    for name, keys in section.items():
        try:
            config = _with_first_port_name(configure_device(name, keys, folder), port_names)
        except Mistakes as mistakes:
            found += mistakes.found
            continue
        clashes = (clash for other in (*others, *configs.values()) for clash in _clashes(config, other))
        found += [(("devices", name, key), problem) for key, problem in dict(clashes).items()]
        configs[name] = config
    if found:
        raise Mistakes(*found)
    return configs


def _own_mistakes(config: DeviceConfig) -> Iterator[tuple[KeyPath, str]]:
    options = config.options
    try:
        topic_level(config.name)
    except ValueError as error:
        yield (), str(error)
    points = config.adapter_points
    if options.serial_number and "serial_number" not in points:
        yield ("serial_number",), f"the {config.adapter.name} does not tell its serial number; remove this key"
    if options.rs485 and "://" in options.port:
        yield ("rs485",), "a serial server switches its transceiver itself; remove this key"
    for key in options.points or ():
        if key not in points:
            yield ("points",), f"the {config.adapter.name} has no point {key}; {suggest(key, points)}"
    numbers = [key for key, point in points.items() if isinstance(point, Number)]
    for key in options.deadband:
        if key not in numbers:
            yield ("deadband", key), f"not a numeric point; {suggest(key, numbers)}"
    for key, customization in options.customize.items():
        if key not in points:
            yield ("customize", key), f"the {config.adapter.name} has no such point; {suggest(key, points)}"
        else:
            yield from ((("customize", key, own), problem) for own, problem in customization.mistakes(points[key]))


def _with_first_port_name(config: DeviceConfig, port_names: dict[str, str]) -> DeviceConfig:
    port = config.options.port
    first = port_names.setdefault(port_identity(port), port)
    return replace(config, options=config.options.model_copy(update={"port": first}))


def _clashes(config: DeviceConfig, other: DeviceConfig) -> Iterator[tuple[str, str]]:
    ours, theirs = config.options, other.options
    if ours.unit_id and ours.unit_id == theirs.unit_id:
        yield "unit_id", f"{other.name} has unit id {ours.unit_id} too; give each device its own"
    if ours.port == theirs.port:
        yield from line_clashes(config, other)


def line_clashes(config: DeviceConfig, other: DeviceConfig) -> Iterator[tuple[str, str]]:
    """What keeps two devices from sharing a line: a key of the first, and the problem."""
    ours, theirs = config.options, other.options
    if ours.line_settings != theirs.line_settings:
        settings = f"{other.name} uses {theirs.line_settings} on it and {config.name} {ours.line_settings}"
        yield "port", f"devices on one port need the same baud rate, parity and protocol, but {settings}"
    elif alone := next((each for each in (config, other) if each.options.bus_address is None), None):
        yield "port", f"{other.name} uses this port too, but {alone.name} has no bus address; give it a port of its own"
    elif config.address_space == other.address_space and ours.bus_address == theirs.bus_address:
        yield "address", f"{other.name} has address {ours.bus_address} on the same port; give each unit its own"
    else:
        yield from ours.clashes(theirs, other.name)
        yield from theirs.clashes(ours, other.name)
