"""Keeps the units in step with the devices."""

from collections.abc import Callable, Mapping
from typing import Any

from bridge.contract import Reading
from bridge.devices import Device, Hub, Output, WriteRecord
from bridge.modbus.gateway import Gateway, log
from bridge.modbus.server import Server
from bridge.modbus.units import DeviceUnit, Unit
from bridge.registers import site_slots
from bridge.registers.codes import exception_code
from bridge.settings import Settings
from bridge.settings.modbus import ModbusSettings

ANY_UNIT = (0, 255)  # what masters send to a server that they take for a single device


class ModbusOutput(Output):
    def __init__(self, hub: Hub, settings: Settings) -> None:
        self._settings = modbus = settings.modbus or ModbusSettings()
        self._gateway = Gateway(hub, settings.name)
        self._server = Server(modbus, self._gateway)
        self._sites = {
            unit_id: Unit(site_slots(entries, settings.devices, modbus.word_order))
            for unit_id, entries in modbus.maps.items()
        }
        self._own: dict[str, DeviceUnit] = {}  # by device
        self._showing: dict[str, list[Unit]] = {}  # by device: its own unit, and the sites that take from it
        self._gateway.units.update(self._sites)
        for device in hub.devices.values():
            self.on_added(device)

    async def run(self, ready: Callable[[], None]) -> None:
        await self._server.run(ready)

    def status(self) -> Mapping[str, Any]:
        return self._server.status()

    def on_added(self, device: Device) -> None:
        units = [site for site in self._sites.values() if any(slot.device == device.name for slot in site.slots)]
        unit_id = device.options.unit_id
        if unit_id in self._sites:
            log.warning("%s has the unit id of a site map that stays until a restart, so it is not served", device.name)
        elif unit_id:
            self._gateway.units[unit_id] = self._own[device.name] = DeviceUnit(device, self._settings)
            units.append(self._own[device.name])
        self._showing[device.name] = units
        self.on_description(device)
        self._serve_any_unit()

    def on_removed(self, device: Device) -> None:
        for unit in self._showing.pop(device.name):
            unit.detach(device)
        if self._own.pop(device.name, None) and device.options.unit_id:
            del self._gateway.units[device.options.unit_id]
        self._serve_any_unit()

    def on_description(self, device: Device) -> None:
        for unit in self._showing[device.name]:
            unit.attach(device)

    def on_readings(self, device: Device, changed: Mapping[str, Reading]) -> None:
        for unit in self._showing[device.name]:
            unit.show(device, changed)

    def on_poll(self, device: Device) -> None:
        if unit := self._own.get(device.name):
            unit.status_changed()

    on_availability = on_poll

    def on_write(self, device: Device, record: WriteRecord) -> None:
        if unit := self._own.get(device.name):
            unit.note_write(exception_code(record.error))

    def _serve_any_unit(self) -> None:
        for unit_id in ANY_UNIT:
            if len(self._showing) == len(self._own) == 1:
                (self._gateway.units[unit_id],) = self._own.values()
            else:
                self._gateway.units.pop(unit_id, None)
