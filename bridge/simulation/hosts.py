"""Where simulators meet the bridge. Several on one port make a bus."""

import asyncio
import os
import random
import time
import tty
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from bridge.contract import Simulator
from bridge.simulation.faults import Fault, spoil

TICK = 0.1
MOST_BYTES_KEPT = 1 << 20
MOST_PIECES_WAITING = 1024


class SimulatedPort(ABC):
    """Use it with `async with`. The public attributes can be changed while it runs."""

    name: str
    """What to put in a device's `port`."""

    def __init__(self, *simulators: Simulator[Any], paced: bool = False) -> None:
        self.simulators: Sequence[Simulator[Any]] = simulators
        self.paced = paced  # whether bytes take as long as on a wire
        self.silent = False  # the instruments are off: they neither hear nor answer
        self.echo = False  # as some RS-485 adapters do
        self.faults: Callable[[bytes], Fault | None] = lambda reply: None
        self.delay = 0.4  # of `Fault.DELAY`
        self.received = bytearray()  # the latest bytes from the bridge
        self._chance = random.Random(0)
        self._outgoing: deque[tuple[float, bytes]] = deque(maxlen=MOST_PIECES_WAITING)
        self._wire_free_at = 0.0

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        await self.plug_in()
        self._ticker = self._loop.call_later(TICK, self._tick)
        return self

    async def __aexit__(self, *error: object) -> None:
        self._ticker.cancel()
        self._outgoing.clear()
        self.unplug()

    @abstractmethod
    async def plug_in(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None:
        """Make the port vanish, as a USB adapter or a serial server can."""

    @abstractmethod
    def inject(self, data: bytes) -> None:
        """Put bytes on the line now."""

    def power_cycle(self) -> None:
        for simulator in self.simulators:
            simulator.power_cycle()

    def _on_data(self, data: bytes) -> None:
        self.received += data
        del self.received[:-MOST_BYTES_KEPT]
        if self.echo:
            self.inject(data)
        if self.silent:
            return
        self._occupy(data)
        for simulator in self.simulators:
            self._reply(simulator.receive(data))

    def _tick(self) -> None:
        self._ticker = self._loop.call_later(TICK, self._tick)
        for simulator in () if self.silent else self.simulators:
            self._reply(simulator.tick())

    def _reply(self, replies: list[bytes]) -> None:
        for reply in replies:
            fault = self.faults(reply)
            if fault is Fault.POWER_CYCLE:
                self.power_cycle()
            for pause, piece in spoil(reply, fault, self._chance, self.delay):
                self._outgoing.append((self._occupy(piece, pause), piece))
                if len(self._outgoing) == 1:
                    self._deliver()

    def _occupy(self, data: bytes, pause: float = 0.0) -> float:
        """When the last of `data` has crossed the wire."""
        wire_time = self.simulators[0].options.line_settings.duration(len(data)) if self.paced else 0.0
        self._wire_free_at = max(self._wire_free_at, time.monotonic()) + pause + wire_time
        return self._wire_free_at

    def _deliver(self) -> None:
        while self._outgoing and self._outgoing[0][0] <= time.monotonic():
            self.inject(self._outgoing.popleft()[1])
        if self._outgoing:
            self._loop.call_later(self._outgoing[0][0] - time.monotonic(), self._deliver)


class SimulatedTerminal(SimulatedPort):
    """A pseudo-terminal. With a `link`, its name outlasts replugging, as names in /dev/serial/by-id do."""

    def __init__(self, *simulators: Simulator[Any], link: Path | None = None, paced: bool = False) -> None:
        super().__init__(*simulators, paced=paced)
        self._link = link
        self._ends: tuple[int, ...] = ()

    async def plug_in(self) -> None:
        # Holding the bridge's end open too keeps ours readable while the bridge is away.
        ours, theirs = self._ends = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self._loop.add_reader(ours, self._read)
        self.name = os.ttyname(theirs)
        if self._link:
            self._link.symlink_to(self.name)
            self.name = str(self._link)

    def unplug(self) -> None:
        if self._link:
            self._link.unlink(missing_ok=True)
        for end in self._ends:
            self._loop.remove_reader(end)
            os.close(end)
        self._ends = ()

    def inject(self, data: bytes) -> None:
        if self._ends:
            with suppress(BlockingIOError):  # nobody is reading, and a wire keeps nothing
                os.write(self._ends[0], data)

    def _read(self) -> None:
        with suppress(BlockingIOError):
            self._on_data(os.read(self._ends[0], 4096))


class SimulatedServer(SimulatedPort):
    """A raw TCP serial server on loopback. The newest client has the line."""

    def __init__(self, *simulators: Simulator[Any], tcp_port: int = 0, paced: bool = False) -> None:
        super().__init__(*simulators, paced=paced)
        self._tcp_port = tcp_port
        self._client: asyncio.StreamWriter | None = None

    async def plug_in(self) -> None:
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self._tcp_port)
        self._tcp_port = self._server.sockets[0].getsockname()[1]
        self.name = f"socket://127.0.0.1:{self._tcp_port}"

    def unplug(self) -> None:
        self._server.close()
        if self._client:
            self._client.transport.abort()

    def inject(self, data: bytes) -> None:
        if self._client and not self._client.is_closing():
            self._client.write(data)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._client:
            self._client.close()
        self._client = writer
        with suppress(ConnectionError, asyncio.CancelledError):
            while data := await reader.read(4096):
                self._on_data(data)
        writer.close()
