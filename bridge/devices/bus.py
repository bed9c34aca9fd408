"""The devices of one port, seen together."""

import asyncio
import logging

from bridge.contract import Echo, Invalid, LineSettings, Options, Point, Value
from bridge.devices.device import Device
from bridge.ports import Port, Tracer
from bridge.ports.port import Listener

TURNAROUND_CHARACTERS = 3.5
SHORTEST_TURNAROUND = 0.002
BACK_OFF_ALONE = (0.25, 2.0)  # from and to, when no other unit answers either
BACK_OFF_AMONG_OTHERS = (2.0, 5.0)
SHARE_OF_SILENT_UNITS = 0.1
POLLS_TO_JUDGE_LOAD = 3

log = logging.getLogger("port")


class Bus:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.devices: list[Device] = []
        self._overload_reported = False

    def join(self, device: Device, listener: Listener) -> None:
        self.devices.append(device)
        self.port.listeners.append(listener)
        self._membership_changed()

    def leave(self, device: Device, listener: Listener) -> None:
        self.devices.remove(device)
        self.port.listeners.remove(listener)
        self._membership_changed()

    def require_free(self, device: Device, point: Point, value: Value) -> None:
        """Two units at one address would answer for each other. Raises `Invalid`."""
        if (space := _address_space(device, point)) and value != device.readings[point.key].value:
            for neighbour in self.devices:
                if neighbour is not device and _plain(value) in map(_plain, _addresses(neighbour, space)):
                    raise Invalid(f"{neighbour.name} has that address on the same port; give each unit its own")

    def back_off(self, last: float) -> float:
        """The next pause before a silent unit is tried again. Silent units leave the line to those that answer."""
        silent = [device for device in self.devices if not device.online]
        if len(silent) == len(self.devices):
            shortest, longest = BACK_OFF_ALONE
        else:
            shortest, longest = BACK_OFF_AMONG_OTHERS
            one_round = sum(2 * device.options.timeout for device in silent)  # each waits, then leaves the line idle
            longest = max(longest, one_round / SHARE_OF_SILENT_UNITS)
        return min(max(shortest, 2 * last), longest)

    def report_overload(self) -> None:
        """Called when a poll is late. Says once what the line can do, if it is asked for more."""
        timed = [device for device in self.devices if device.online and device.options.interval]
        if self._overload_reported or any(device.statistics.polls < POLLS_TO_JUDGE_LOAD for device in timed):
            return
        costs = [device.statistics.mean_poll_seconds for device in timed]
        if sum(cost / device.options.interval for cost, device in zip(costs, timed, strict=True)) > 1:
            self._overload_reported = True
            log.warning(
                "%s cannot carry the polls asked of it, so its devices take turns. An interval of %.2f s is possible; "
                "for less, name fewer `points` or raise the baud rate",
                self.port.name,
                sum(costs),
            )

    def _membership_changed(self) -> None:
        self._overload_reported = False
        asked = [device.options.turnaround for device in self.devices if device.options.turnaround is not None]
        usual = max(SHORTEST_TURNAROUND, self.port.settings.duration(TURNAROUND_CHARACTERS))
        self.port.turnaround = max(asked, default=usual if len(self.devices) > 1 else 0.0)
        echoes = {device.options.echo for device in self.devices}
        self.port.echo.mode = next((mode for mode in (Echo.TRUE, Echo.FALSE) if mode in echoes), Echo.AUTO)


class Buses:
    """A bus for each name of a port. Of names that stand for one port, only one is in use at a time."""

    def __init__(self, tracer: Tracer | None) -> None:
        self.holders: dict[str, Port] = {}  # by what their names stand for
        self._tracer = tracer
        self._buses: dict[tuple[str, LineSettings], Bus] = {}

    @property
    def in_use(self) -> list[Bus]:
        return [bus for bus in self._buses.values() if bus.devices]

    def named(self, options: Options) -> Bus:
        key = options.port, options.line_settings
        if key not in self._buses:
            self._buses[key] = Bus(Port(*key, self._tracer, self.holders))
        return self._buses[key]

    def of(self, port: Port) -> Bus | None:
        return self._buses.get((port.name, port.settings))

    async def close_unused(self) -> None:
        unused = [key for key, bus in self._buses.items() if not bus.devices]
        await asyncio.gather(*(self._buses.pop(key).port.close() for key in unused))


def _address_space(device: Device, point: Point) -> str | None:
    return point.address_space or (device.config.address_space if point.key == "address" else None)


def _addresses(device: Device, space: str) -> list[Value | None]:
    """The one in the configuration, and any that the unit has been given since."""
    told = [
        device.readings[key].value for key, point in device.points.items() if _address_space(device, point) == space
    ]
    return [*told, device.options.bus_address] if device.config.address_space == space else told


def _plain(address: Value | None) -> str:
    return str(address).removesuffix(".0").lstrip("0")
