"""The `devices_file`, where the page keeps its devices. Whatever is wrong in it, the user's own devices run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from bridge.settings.devices import DeviceConfig, configure_devices
from bridge.settings.document import read_document
from bridge.settings.modbus import ModbusSettings
from bridge.settings.page_limits import beyond_limits
from bridge.settings.problems import ConfigError, KeyPath, Mistakes

DEFAULT_NAME = "devices.yaml"
NAME_TAKEN = "the configuration file has a device of this name, and the page cannot change those; choose another"


@dataclass(frozen=True)
class DevicesFile:
    """Its entries, held against the user's own `devices` and `modbus` sections."""

    path: Path
    own: Mapping[str, DeviceConfig]
    modbus: ModbusSettings | None
    entries: Mapping[str, Any] = field(default_factory=dict)  # each device's keys by its name, right or wrong
    usable: Mapping[str, DeviceConfig] = field(default_factory=dict)
    left_out: Mapping[str, Mistakes] = field(default_factory=dict)  # by the paths of keys within the entry
    failure: str | None = None  # why none of it can be read
    blank: bool = False  # it was emptied, so site maps may lack devices, but saving over it loses nothing

    @property
    def devices(self) -> dict[str, DeviceConfig]:
        return {**self.own, **self.usable}

    @property
    def sound(self) -> bool:
        return not (self.failure or self.blank or self.left_out)

    def exists(self) -> bool:
        try:
            self.path.stat()
        except OSError as error:
            return not isinstance(error, FileNotFoundError)  # reading it will say what is wrong
        return True

    def read(self) -> Self:
        """As it is on the disk now."""
        try:
            data = read_document(self.path).data if self.exists() else {"devices": {}}
            return self.holding(entries_in(data, self.path)) if data else replace(self.holding({}), blank=True)
        except ConfigError as error:
            return replace(self.holding({}), failure=str(error))

    def holding(self, entries: Mapping[str, Any]) -> Self:
        """With these entries. Of two that clash, the later is left out."""
        left_out = {name: Mistakes(*found) for name in entries if (found := [*self._refusals(name, entries[name])])}
        while True:
            rest = {name: keys for name, keys in entries.items() if name not in left_out}
            try:
                usable = configure_devices(rest, beside=self.own) if rest else {}
            except Mistakes as mistakes:
                for name in dict.fromkeys(path[1] for path, _ in mistakes.found):
                    found = [(path[2:], problem) for path, problem in mistakes.found if path[1] == name]
                    left_out[str(name)] = Mistakes(*found)
                continue
            if not (culprits := self._against_modbus(usable)):
                return replace(self, entries=entries, usable=usable, left_out=left_out, failure=None, blank=False)
            left_out |= culprits

    def modbus_mistakes(self) -> list[tuple[KeyPath, str]]:
        """Those that stay without the entries that are left out, as where a site map names one of them."""
        return list(self._modbus_mistakes(self.usable).items())

    def servable_modbus(self) -> ModbusSettings | None:
        """Without the site maps, and the default unit, that lack a device because this file is wrong."""
        if self.modbus is None or self.sound:
            return self.modbus
        modbus = self.modbus
        lacking = {path[1] for path, _ in self.modbus_mistakes() if path[0] == "maps"}
        maps = {unit_id: entries for unit_id, entries in modbus.maps.items() if str(unit_id) not in lacking}
        modbus = modbus.model_copy(update={"maps": maps})
        if any(path[0] == "default_unit" for path, _ in modbus.mistakes(self.devices)):
            return modbus.model_copy(update={"default_unit": None})
        return modbus

    def warnings(self) -> Iterator[str]:
        if self.failure:
            yield f"the devices from the page do not run: {self.failure}"
        if self.blank:
            yield f"{self.path} is empty, so no devices from the page run; restore it, or add them again"
        for name, mistakes in self.left_out.items():
            yield f"{self.path}: {name} does not run: {in_words(mistakes)}"
        for path, problem in self.modbus_mistakes() if not self.sound else ():
            yield f"not served until {self.path} is mended: modbus.{'.'.join(map(str, path))}: {problem}"

    def _refusals(self, name: str, keys: object) -> Iterator[tuple[KeyPath, str]]:
        if name in self.own:
            yield (), NAME_TAKEN
        yield from beyond_limits(keys, saved_port=keys.get("port") if isinstance(keys, dict) else None)

    def _against_modbus(self, usable: Mapping[str, DeviceConfig]) -> dict[str, Mistakes]:
        """The entries that make the `modbus` section wrong, as by taking the unit id of a site map."""
        anyway = self._modbus_mistakes({})
        if self._modbus_mistakes(usable).keys() <= anyway.keys():
            return {}
        culprits = {}
        for name, config in usable.items():
            found = [(path, text) for path, text in self._modbus_mistakes({name: config}).items() if path not in anyway]
            if found:
                culprits[name] = Mistakes(*((("modbus", *path), text) for path, text in found))
        return culprits

    def _modbus_mistakes(self, usable: Mapping[str, DeviceConfig]) -> dict[KeyPath, str]:
        return dict(self.modbus.mistakes({**self.own, **usable})) if self.modbus else {}


def entries_in(data: object, path: Path) -> dict[str, Any]:
    if not isinstance(data, dict) or data.keys() != {"devices"} or not isinstance(data["devices"] or {}, dict):
        raise ConfigError(f"{path}: expected `devices:` with the devices below it, and no other section")
    return data["devices"] or {}


def problems_by_key(mistakes: Mistakes) -> dict[str, str]:
    return {".".join(map(str, path)) or "name": problem for path, problem in mistakes.found}


def in_words(mistakes: Mistakes) -> str:
    return "; ".join(f"{key}: {problem}" for key, problem in problems_by_key(mistakes).items())
