"""A device's place on a bus. If its port's name stands for a port that is open already, it sits there as a guest."""

import math
import time

from bridge.devices.bus import Bus, Buses
from bridge.devices.device import Device
from bridge.ports import Dialogue, Lane, PortError, SamePort
from bridge.ports.port import Listener
from bridge.settings.devices import line_clashes


class Seat:
    def __init__(self, device: Device, buses: Buses, listener: Listener) -> None:
        self.bus = buses.named(device.options)
        self.line = Dialogue(self.bus.port, device.log)
        self._device = device
        self._buses = buses
        self._listener = listener
        self._guest_since: float | None = None  # the opening of the port with which the two names were one
        self._in_turn = False
        self.bus.join(device, listener)

    async def take_turn(self, lane: Lane, deadline: float = math.inf) -> None:
        while True:
            if self.line.held_up:  # outside the turn, so that others go on and the debtor can settle
                await self.line.wait_while_held_up(deadline)
            if self._may_have_parted() and not self._in_turn:
                self._move(self._buses.named(self._device.options))
            port = self.bus.port
            within = None if deadline == math.inf else deadline - time.monotonic()
            try:
                await port.take_turn(lane, self._device.options.timeout, within=within)
            except SamePort as same:
                if port is self.bus.port:
                    self._join_holder(same)
                continue
            if port is self.bus.port and not self._may_have_parted() and not self.line.held_up:
                break
            port.turns.release()
        self._in_turn = True
        self.line.begin_turn()

    def end_turn(self) -> None:
        self._in_turn = False
        self.bus.port.turns.release()

    def leave(self) -> None:
        self.bus.port.ledger.forget(self.line)
        self.bus.leave(self._device, self._listener)

    def _may_have_parted(self) -> bool:
        port = self.bus.port
        return self._guest_since is not None and (self._guest_since != port.opened_at or not port.identities)

    def _join_holder(self, same: SamePort) -> None:
        bus = self._buses.of(same.holder)
        if bus is None:
            raise same
        for neighbour in bus.devices:
            for _, problem in line_clashes(self._device.config, neighbour.config):
                raise PortError(f"{same}: {problem}")
        self._device.log.info("%s, so their devices share it", same)
        self._move(bus)

    def _move(self, bus: Bus) -> None:
        self.leave()
        self.bus = bus
        self._device.port = self.line.port = bus.port
        self._guest_since = None if bus.port.name == self._device.options.port else bus.port.opened_at
        bus.join(self._device, self._listener)
