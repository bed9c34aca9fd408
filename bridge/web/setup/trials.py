"""Trying a port before anything is saved: scanning it, and showing an instrument's live values."""

import asyncio
from collections.abc import Coroutine
from typing import Annotated, Any

from pydantic import Field

from bridge.contract import Busy, Invalid, Section, Switch
from bridge.devices import Device, Hub
from bridge.ports.opening import port_identity
from bridge.scanning import Candidate, Round, plan_scan, scan_port
from bridge.settings import DeviceConfig
from bridge.settings.catalogue import adapters_to_scan
from bridge.web.descriptions import describe_device, device_state, main_points
from bridge.web.streams import Line, Report

PREVIEW_PERIOD = 0.5
LONGEST_PREVIEW = 600.0
_NEEDS_ADDRESS = "there is nothing to ask; choose the model, and give an address that it can have"
_CURE = "choose the model and give its keys yourself"


class ScanKeys(Section):
    """The arguments of `pointbridge scan`."""

    port: str
    address: str | int | None = None
    model: str | None = None
    all: Switch = False
    timeout: Annotated[float, Field(ge=0.01, le=10)] = 0.2


class Trials:
    """A port has one at a time. The newest wins, since a proxy may keep a request alive that its browser has left."""

    def __init__(self) -> None:
        self._running: dict[str, asyncio.Task[Line]] = {}

    async def run(self, port: str, trial: Coroutine[Any, Any, Line]) -> Line:
        try:
            await self.end(port)
            self._running[identity := port_identity(port)] = task = asyncio.create_task(trial)
        except asyncio.CancelledError:
            trial.close()
            raise
        task.add_done_callback(lambda _: self._running.pop(identity))
        try:
            await asyncio.wait([task])
        finally:
            _cancel_once(task)
        if task.cancelled():
            raise Busy(f"stopped, since {port} was needed for another scan, preview or change")
        return task.result()

    async def end(self, port: str) -> None:
        while task := self._running.get(port_identity(port)):
            _cancel_once(task)
            await asyncio.wait([task])


def _cancel_once(task: asyncio.Task[Line]) -> None:
    """A second time would interrupt it in closing the port."""
    if not task.cancelling():
        task.cancel()


def devices_on(hub: Hub, name: str) -> list[Device]:
    port = hub.port_named(name)
    return [device for device in hub.devices.values() if device.port is port]


def plan(keys: ScanKeys, neighbours: list[Device]) -> list[Round]:
    """Beside running devices, only what leaves them alone. Loads the adapters, so it blocks."""
    spoken = dict.fromkeys(device.adapter.protocol or device.adapter.model for device in neighbours)
    in_use = f"{keys.port} is in use by {', '.join(device.name for device in neighbours[:3])}"
    if any(device.options.bus_address is None for device in neighbours):
        raise Busy(f"{in_use}, which has no bus address and needs the port to itself")
    sought = [keys.model] if keys.model or not neighbours else [*spoken]
    adapters = [adapter for model in sought for adapter in adapters_to_scan(keys.port, model)]
    address = None if keys.address is None else str(keys.address)
    every_rate = keys.all or bool(neighbours)  # since theirs may be any
    rounds = plan_scan(adapters, keys.port, address=address, timeout=keys.timeout, every_rate=every_rate)
    if not rounds:
        raise Invalid(_NEEDS_ADDRESS if adapters else f"this model cannot be scanned for; {_CURE}")
    sparing = ([one for one in each if all(_spares(one, device) for device in neighbours)] for each in rounds)
    if not (rounds := [*filter(None, sparing)]):
        raise Busy(f"{in_use}, at {neighbours[0].port.settings}, and nothing else can be asked there; {_CURE}")
    return rounds


def _spares(candidate: Candidate, device: Device) -> bool:
    """Whether it speaks as the device does, and to another address."""
    ours, theirs = candidate.options, device.options
    dialect = (key for key in candidate.probe.options if hasattr(theirs, key))
    return (
        ours.bus_address not in (None, theirs.bus_address)
        and ours.line_settings == theirs.line_settings
        and all(getattr(ours, key) == getattr(theirs, key) for key in dialect)
    )


async def scan(hub: Hub, keys: ScanKeys, rounds: list[Round], report: Report) -> Line:
    neighbours = devices_on(hub, keys.port)
    shared = hub.port_named(keys.port)
    taken = [device.options.bus_address for device in neighbours]  # they answer a broadcast too
    found: list[dict[str, Any]] = []

    def note(find: dict[str, Any]) -> None:
        if find["address"] not in taken:
            found.append(find)

    def progress(done: int, total: int) -> None:
        _require_unchanged(hub, keys.port, neighbours)
        report({"done": done, "total": total} | ({"so_far": [*found]} if found else {}))

    try:
        to_the_end = keys.all or bool(shared)
        await scan_port(rounds, to_the_end=to_the_end, progress=progress, tracer=None, shared=shared, on_find=note)
    finally:
        if shared and shared not in hub.ports:  # a reload has closed it, and a turn of ours may have opened it again
            await shared.close()
    return {"found": found}


async def preview(hub: Hub, config: DeviceConfig, report: Report) -> Line:
    """Reports the device twice a second. It only reads, and no output hears of it."""
    port = config.options.port
    neighbours = devices_on(hub, port)
    async with hub.trying(config) as device:
        for _ in range(round(LONGEST_PREVIEW / PREVIEW_PERIOD)):
            await asyncio.sleep(PREVIEW_PERIOD)
            _require_unchanged(hub, port, neighbours)
            points = main_points(device)
            report({"layout": describe_device(device, points), "device": device_state(device, points)})
    raise Busy(f"a preview ends after {LONGEST_PREVIEW / 60:g} minutes, to free the port")


def _require_unchanged(hub: Hub, port: str, neighbours: list[Device]) -> None:
    if devices_on(hub, port) != neighbours:
        raise Busy(f"stopped, since a reload has changed the devices on {port}")
