"""Device identification: function 43, type 14."""

from bridge import __version__
from bridge.contract import NotPermitted
from bridge.modbus.pdu import Identify
from bridge.modbus.units import DeviceUnit, Unit

PRODUCT = "pointbridge"
LONGEST_OBJECT = 60  # characters, so that any one fits a reply

_ONE_OBJECT = 4
_LAST_OBJECT = {1: 0x02, 2: 0x7F, 3: 0xFF}  # by read code: basic, regular, extended


def identify(request: Identify, unit: Unit, bridge_name: str) -> bytes:
    objects = {number: text[:LONGEST_OBJECT] for number, text in _objects(unit, bridge_name).items() if text}
    if request.read_code == _ONE_OBJECT:
        if request.object_id not in objects:
            raise NotPermitted(f"there is no object {request.object_id}")
        return request.reply({request.object_id: objects[request.object_id]})
    numbers = [number for number in sorted(objects) if number <= _LAST_OBJECT[request.read_code]]
    first = request.object_id if request.object_id in numbers else 0  # as the specification says
    return request.reply({number: objects[number] for number in numbers if number >= first})


def _objects(unit: Unit, bridge_name: str) -> dict[int, str | None]:
    """The basic objects name the bridge, since the register map is its own and not the instrument maker's."""
    objects: dict[int, str | None] = {0x00: PRODUCT, 0x01: PRODUCT, 0x02: __version__, 0x06: bridge_name}
    if isinstance(unit, DeviceUnit):
        device = unit.device
        objects |= {
            0x04: f"{device.adapter.maker} {device.adapter.name}",
            0x05: device.adapter.model,
            0x80: device.name,
            0x81: device.identity.get("serial_number"),
            0x82: device.identity.get("firmware"),
        }
    return objects
