"""Finding the hubs in a file, the units behind them, and the device keys that reach one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from adapters.modbus.importing.document import Entry, Tagged, listed, one_line
from bridge.contract import Invalid

Note: TypeAlias = Callable[[int, str], None]
"""Tells the user of something at a line."""

PLATFORMS = ("sensors", "binary_sensors", "switches", "lights", "fans", "climates", "covers")
DEEPEST_PACKAGE = 3  # homeassistant, packages, and its name
MOST_ENTITIES = 5000

_PARITIES = {"N": "none", "E": "even", "O": "odd"}


@dataclass
class Unit:
    hub: Entry
    address: int | Tagged
    entities: list[tuple[str, Entry]] = field(default_factory=list)  # each with its platform

    @property
    def hub_name(self) -> str:
        name = self.hub.take("name")
        return one_line(name) if isinstance(name, str | int) else "modbus_hub"

    @property
    def names(self) -> tuple[str, str, str]:
        """What `--unit` takes for it, the shortest first."""
        address = self.address.name if isinstance(self.address, Tagged) else str(self.address)
        return address, self.hub_name, f"{self.hub_name}:{address}"


def find_units(data: object, note: Note) -> list[Unit]:
    units: dict[tuple[int, object], Unit] = {}
    for count, (hub, platform, entity) in enumerate(_entities(data, note)):
        if count >= MOST_ENTITIES:
            raise Invalid(f"it has more than {MOST_ENTITIES} entities; split it")
        key = "slave" if entity.get("slave") is not None else "device_address"
        try:
            address = entity.take(key) if isinstance(entity.get(key), Tagged) else entity.whole(key, 1)
        except Invalid as error:
            note(entity.line, f"skipped one of `{platform}`: {error}")
            continue
        units.setdefault((id(hub), address), Unit(hub, address)).entities.append((platform, entity))
    return list(units.values())


def _entities(data: object, note: Note) -> Iterator[tuple[Entry, str, Entry]]:
    items = list(_under_modbus(data, note, DEEPEST_PACKAGE, set())) or listed(data)
    no_hub = Entry(1)
    for item in {id(item): item for item in items}.values():
        if not isinstance(item, Entry):
            note(1, f"skipped {_what(item)}")
        elif "address" in item:
            yield no_hub, _platform_of(item), item
        else:
            for platform, entity in ((each, entity) for each in PLATFORMS for entity in listed(item.take(each))):
                if isinstance(entity, Entry):
                    yield item, platform, entity
                else:
                    note(item.line, f"skipped, in `{platform}`, {_what(entity)}")


def _under_modbus(data: object, note: Note, depth: int, seen: set[int]) -> Iterator[object]:
    """What each `modbus:` holds, at the top or in a package. A key may have a label, as in `modbus cellar:`."""
    if not isinstance(data, Entry) or id(data) in seen:
        return
    seen.add(id(data))
    own = [key for key in data if str(key).split(" ")[0] == "modbus"]
    if own and (others := [one_line(key) for key in data if key not in own]):
        note(data.line, f"skipped the sections that are not Modbus: {', '.join(others)}")
    for key, value in data.items():
        if key in own:
            yield from listed(value)
        elif depth:
            yield from _under_modbus(value, note, depth - 1, seen)


def _platform_of(entity: Entry) -> str:
    """A bare list does not say what it lists."""
    if entity.keys() & {"write_type", "command_on", "command_off", "verify"}:
        return "switches"
    return "binary_sensors" if entity.get("input_type") in ("coil", "discrete_input") else "sensors"


def _what(item: object) -> str:
    return f"`{item}`; import that file too" if isinstance(item, Tagged) else "an item that has no keys"


def connection_keys(unit: Unit, note: Note) -> tuple[dict[str, Any], dict[str, Any]]:
    """The device's keys, and the profile's defaults."""
    hub = unit.hub

    def given(get: Callable[..., Any], key: str, default: Any, *, required: bool = True) -> Any:
        try:
            value = get(key, default)
        except Invalid as error:
            note(hub.line, f"{error}; {default} stands in for it")
            return default
        if required and hub.get(key) is None:
            note(hub.line, f"no `{key}` is given; {default} stands in for it")
        return value

    kind = given(hub.text, "type", "tcp")
    keys: dict[str, Any]
    if kind == "serial":
        keys = {"port": given(hub.text, "port", "/dev/ttyUSB0"), "baud": given(hub.whole, "baudrate", 9600)}
        parity, stop_bits = given(hub.text, "parity", "N"), given(hub.whole, "stopbits", 1)
        keys |= {"parity": _PARITIES.get(parity, parity), "stop_bits": stop_bits}
        kind = given(hub.text, "method", "rtu", required=False)
        hub.take("bytesize")  # RTU has 8
    else:
        host, port = given(hub.text, "host", "HOST"), given(hub.whole, "port", 502)
        keys = {"port": f"socket://{f'[{host}]' if ':' in host else host}:{port}"}
        keys["framing"] = "rtu" if kind == "rtuovertcp" else "tcp"
    if kind not in ("tcp", "rtuovertcp", "rtu"):
        note(hub.line, f"the bridge has no Modbus over `{kind}`; set the unit to RTU or TCP")
    if isinstance(unit.address, Tagged):
        note(hub.line, f"the unit's address is `{unit.address}`, and other files are not read; 1 stands in for it")
    keys["address"] = 1 if isinstance(unit.address, Tagged) else unit.address
    if keys["address"] == 0 and keys.get("framing") != "tcp":
        note(hub.line, "address 0 is RTU's broadcast, which no unit answers; 1 stands in for it")
        keys["address"] = 1
    timeout = given(hub.number, "timeout", 3, required=False)
    pause = given(hub.whole, "message_wait_milliseconds", 30 * ("baud" in keys), required=False)
    if not (0 < timeout <= 10 and pause <= 1000):
        note(hub.line, "a time-out is at most 10 s, and the wait between messages at most 1 s")
    defaults = {"timeout": f"{timeout if 0 < timeout <= 10 else 10}s"}
    return keys, defaults | ({"turnaround": f"{min(pause, 1000)}ms"} if pause > 0 else {})
