"""Keeps the units in step with the devices."""

import asyncio
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from bridge.contract import Reading
from bridge.devices import Device, Hub, Output, WriteRecord
from bridge.modbus.gateway import ANY_UNIT, Gateway, log
from bridge.modbus.server import Server
from bridge.modbus.units import DeviceUnit, Unit
from bridge.registers import site_slots
from bridge.registers.codes import exception_code
from bridge.settings import DeviceConfig, Settings
from bridge.settings.modbus import ModbusSettings

if TYPE_CHECKING:
    from bridge.modbus.rtu import SerialServer


class ModbusOutput(Output):
    def __init__(self, hub: Hub, settings: Settings) -> None:
        self._settings = modbus = settings.modbus or ModbusSettings()
        self._gateway = Gateway(hub, settings.name)
        self._server = Server(modbus, self._gateway)
        self._serial = _serial_server(modbus, self._gateway)
        self._hub = hub
        self._sites: dict[int, Unit] = {}
        self._own: dict[str, DeviceUnit] = {}  # by device
        self._showing: dict[str, list[Unit]] = {}  # by device: its own unit, and the sites that take from it
        self._lay_out(settings.devices)

    async def run(self, ready: Callable[[], None]) -> None:
        if not self._serial:
            await self._server.run(ready)
            return
        async with asyncio.TaskGroup() as servers:
            if self._settings.tcp:
                listening = asyncio.Event()
                servers.create_task(self._server.run(listening.set))
                await listening.wait()
            servers.create_task(self._serial.run(ready))

    def status(self) -> Mapping[str, Any]:
        status = self._server.status()
        if self._serial:
            status["requests"] += self._serial.traffic.requests
            status["serial"] = self._serial.status()
        return status

    def reload(self, settings: Settings) -> None:
        """Take over the site maps of `settings`, just before the hub takes over its devices."""
        if settings.modbus:
            self._settings = self._settings.reloaded(settings.modbus)
            self._lay_out(settings.devices)

    def on_added(self, device: Device) -> None:
        if device.options.unit_id in self._sites:
            log.warning("%s has the unit id of a site map that stays until a restart, so it is not served", device.name)
        meant = self._meant.get(device.name)
        self._show(device, in_sites=meant is not None and _instrument(meant) == _instrument(device.config))
        self._serve_any_unit()

    def on_removed(self, device: Device) -> None:
        for unit in self._showing.pop(device.name):
            unit.detach(device)
        if self._serial:
            self._serial.on_removed(device)
        own, unit_id = self._own.pop(device.name, None), device.options.unit_id
        if own and unit_id and self._gateway.units.get(unit_id) is own:
            del self._gateway.units[unit_id]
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
        if self._serial:
            self._serial.on_write(device, record)

    def _lay_out(self, configs: Mapping[str, DeviceConfig]) -> None:
        """The site maps mean the devices of `configs`. One that is about to make way for them appears in none."""
        self._meant = configs
        for unit_id in self._sites:
            del self._gateway.units[unit_id]
        self._sites = {
            unit_id: Unit(site_slots(entries, configs, self._settings.word_order))
            for unit_id, entries in self._settings.maps.items()
        }
        self._gateway.units.update(self._sites)
        for name, device in self._hub.devices.items():
            self._show(device, in_sites=device.config == configs.get(name))
        self._serve_any_unit()

    def _show(self, device: Device, *, in_sites: bool) -> None:
        sites = self._sites.values() if in_sites else ()
        units = [site for site in sites if any(slot.device == device.name for slot in site.slots)]
        unit_id = device.options.unit_id
        if unit_id and unit_id not in self._sites:
            own = self._own[device.name] = self._own.get(device.name) or DeviceUnit(device, self._settings)
            self._gateway.units[unit_id] = own
            units.append(own)
        self._showing[device.name] = units
        self.on_description(device)

    def _serve_any_unit(self) -> None:
        default = self._gateway.units.get(self._settings.default_unit or -1)
        if not self._settings.default_unit and len(self._showing) == len(self._own) == 1:
            (default,) = self._own.values()
        for unit_id in ANY_UNIT:
            if default:
                self._gateway.units[unit_id] = default
            else:
                self._gateway.units.pop(unit_id, None)


def _instrument(config: DeviceConfig) -> object:
    """Maps that outlast a reload must not follow a name to another instrument."""
    return config.options.port, config.options.bus_address


def _serial_server(settings: ModbusSettings, gateway: Gateway) -> "SerialServer | None":
    if not settings.serial:
        return None
    from bridge.modbus.rtu import SerialServer

    return SerialServer(settings.serial, gateway, may_write=settings.serial_writes)
