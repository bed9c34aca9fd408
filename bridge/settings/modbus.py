"""The `modbus` section."""

import ipaddress
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from bridge.contract import Keyword, Listed, Number, Point, Real, Section, Switch, Text, Whole
from bridge.ports.opening import port_identity
from bridge.settings.devices import DeviceConfig
from bridge.settings.fields import LOOPBACK, Host, TcpPort
from bridge.settings.modbus_serial import SerialSettings
from bridge.settings.problems import KeyPath, suggest

ADDRESSES = 65536
RELOADED_KEYS = ("maps", "default_unit")  # they name devices, so they must change with them

_WIDTHS = "a 32-bit value takes two registers, and a 64-bit value four"
_IPV4_MAPPED = ipaddress.IPv6Network("::ffff:0:0/96")


class WordOrder(Keyword):
    """The bytes of a 32-bit value as they travel. A is the most significant. A 64-bit value follows the pattern."""

    ABCD = "ABCD"
    CDAB = "CDAB"
    BADC = "BADC"
    DCBA = "DCBA"


class WhenOffline(Keyword):
    EXCEPTION = "exception"
    MARKERS = "markers"


class EntryType(Keyword):
    FLOAT32 = "float32"
    FLOAT64 = "float64"
    INT16 = "int16"
    UINT16 = "uint16"
    INT32 = "int32"
    UINT32 = "uint32"
    INT64 = "int64"
    UINT64 = "uint64"
    STRING = "string"


class EntryField(Keyword):
    VALUE = "value"
    QUALITY = "quality"


def parse_network(raw: object) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    """An address is a network of one. `::ffff:192.0.2.7` is 192.0.2.7, as a dual-stack socket reports it."""
    try:
        interface = ipaddress.ip_interface(str(raw).strip())
    except ValueError:
        raise ValueError("expected an IP address or a network, such as 192.0.2.7 or 192.0.2.0/24") from None
    network = interface.network
    if int(interface.ip) != int(network.network_address):
        raise ValueError(f"write {interface.ip} for that one address, or {network} for its whole network")
    if isinstance(network, ipaddress.IPv6Network) and network.subnet_of(_IPV4_MAPPED):
        return ipaddress.IPv4Network((network.network_address.ipv4_mapped, network.prefixlen - _IPV4_MAPPED.prefixlen))
    return network


def _usable_scale(scale: float) -> float:
    if not 1e-12 <= abs(scale) <= 1e12:
        raise ValueError("expected a factor such as 10 or 0.1, from 1e-12 to 1e12 in size")
    return scale


Network = Annotated[ipaddress.IPv4Network | ipaddress.IPv6Network, PlainValidator(parse_network), PlainSerializer(str)]
UnitId = Annotated[Whole, Field(ge=1, le=247)]


class MapEntry(Section):
    """One value in a site's own block."""

    address: Annotated[Whole, Field(ge=0, lt=ADDRESSES)]
    point: str
    field: EntryField = EntryField.VALUE
    type: EntryType | None = None
    scale: Annotated[Real, AfterValidator(_usable_scale)] = 1.0

    @property
    def source(self) -> tuple[str, str]:
        """The device's name, which may hold dots, and the point's key."""
        device, _, key = self.point.strip().rpartition(".")
        return device, key

    def type_for(self, point: Point) -> EntryType:
        return self.type or EntryType("uint16" if self.field is EntryField.QUALITY else point.register_type)

    def count_for(self, point: Point) -> int:
        kind = self.type_for(point)
        return point.register_count if kind is EntryType.STRING else int(kind[-2:]) // 16


class ModbusSettings(Section):
    tcp: Switch = True
    serial: SerialSettings | None = None
    host: Host = LOOPBACK
    port: TcpPort = 5020
    word_order: WordOrder = WordOrder.ABCD
    when_offline: WhenOffline = WhenOffline.EXCEPTION
    allow: Annotated[Listed[Network], Field(min_length=1)] | None = None  # None is everybody
    allow_write: Listed[Network] | None = None  # None is everybody who may connect
    max_clients: Annotated[Whole, Field(ge=1, le=1000)] = 64
    default_unit: UnitId | None = None
    maps: dict[UnitId, Annotated[tuple[MapEntry, ...], Field(min_length=1)]] = Field(default_factory=dict)

    @field_validator("maps", mode="wrap")
    @classmethod
    def _lose_no_map(cls, raw: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        maps = validate(raw)
        if len(maps) < len(raw):
            raise ValueError("two maps have the same unit id, spelt differently; give each its own")
        return maps

    @property
    def serial_writes(self) -> bool:
        chosen = self.serial and self.serial.writes
        return self.allow_write != () if chosen is None else bool(chosen)

    def reloaded(self, new: Self) -> Self:
        """What is in force after a reload that finds `new`. The other keys wait for a restart."""
        return self.model_copy(update={key: getattr(new, key) for key in RELOADED_KEYS})

    def mistakes(self, devices: Mapping[str, DeviceConfig]) -> Iterator[tuple[KeyPath, str]]:
        """What is wrong in the light of the devices, by the path of the key within this section."""
        yield from self._serial_mistakes(devices)
        owners = {device.options.unit_id: name for name, device in devices.items()}
        units = sorted(unit_id for unit_id in (*owners, *self.maps) if unit_id)
        if self.default_unit and self.default_unit not in units:
            cure = f"choose one of {', '.join(map(str, units))}" if units else "give a device that unit_id"
            yield ("default_unit",), f"no device or site map has unit id {self.default_unit}; {cure}"
        for unit_id, entries in self.maps.items():
            path = ("maps", str(unit_id))
            if unit_id in owners:
                yield path, f"{owners[unit_id]} has unit id {unit_id} too; give the map its own"
            taken: dict[int, MapEntry] = {}
            for index, entry in enumerate(entries):
                for key, problem in _entry_mistakes(entry, devices, taken):
                    yield (*path, index, key), problem

    def _serial_mistakes(self, devices: Mapping[str, DeviceConfig]) -> Iterator[tuple[KeyPath, str]]:
        if not self.serial:
            if not self.tcp:
                yield ("tcp",), "with TCP off and no `serial`, nothing is served; add `serial`, or remove the section"
            return
        for name, device in devices.items():
            if port_identity(device.options.port) == port_identity(self.serial.port):
                yield (
                    ("serial", "port"),
                    f"{name} is polled on this port; a line has one master, so the PLC needs its own",
                )
        if self.serial.reply_within <= self.serial.turnaround:
            yield ("serial", "reply_within"), "no reply could be sent; make it longer than turnaround"


def _entry_mistakes(
    entry: MapEntry, devices: Mapping[str, DeviceConfig], taken: dict[int, MapEntry]
) -> Iterator[tuple[str, str]]:
    name, key = entry.source
    if not name:
        yield "point", "expected DEVICE.POINT, such as climate.temperature"
    elif name not in devices:
        yield "point", f"there is no device {name}; {suggest(name, devices)}"
    elif key not in devices[name].points:
        yield "point", f"{name} has no point {key}; {suggest(key, devices[name].points)}"
    else:
        point = devices[name].points[key]
        yield from _type_mistakes(entry, point)
        span = range(entry.address, entry.address + entry.count_for(point))
        if other := next((taken[address] for address in span if address in taken), None):
            yield "address", f"this overlaps {other.point} at {other.address}; {_WIDTHS}"
        if span.stop > ADDRESSES:
            yield "address", f"its {len(span)} registers would end beyond {ADDRESSES - 1}; choose a lower address"
        taken |= dict.fromkeys(span, entry)


def _type_mistakes(entry: MapEntry, point: Point) -> Iterator[tuple[str, str]]:
    value = entry.field is EntryField.VALUE
    if (entry.type_for(point) is EntryType.STRING) != (value and isinstance(point, Text)):
        yield "type", "text, and only text, has the type string; leave the type out to get the point's own"
    if entry.scale != 1 and not (value and isinstance(point, Number)):
        yield "scale", "only the value of a number can be scaled; remove this key"
