"""An open port as a stream of bytes on the event loop. Links wake on data, and nothing here blocks the loop."""

import asyncio
import os
import select
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress

import serial

from bridge.contract import LineSettings
from bridge.ports.identity import identify
from bridge.ports.marks import Unmarker
from bridge.ports.opening import NETWORK_SCHEMES, acquire
from bridge.threads import in_thread

_READ_SIZE = 4096
_THREAD_PAUSES = (0.001,) * 20  # the most that the loop waits for bytes on their way through the threads


class Link(ABC):
    def __init__(
        self,
        handle: serial.Serial,
        resources: ExitStack,
        on_data: Callable[[bytes], None],
        on_lost: Callable[[str], None],
    ) -> None:
        self._handle = handle
        self._resources = resources
        self._on_data = on_data
        self._on_lost = on_lost
        self._loop = asyncio.get_running_loop()
        self._watch()

    @abstractmethod
    def _watch(self) -> None: ...

    @abstractmethod
    def _unwatch(self) -> None: ...

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Raises `OSError`."""

    @abstractmethod
    def catch_up(self) -> None:
        """Deliver now what has already arrived, so that it is not taken for the next reply."""

    def close(self) -> asyncio.Future[None]:
        self._unwatch()
        return asyncio.wrap_future(in_thread(lambda: _release(self._resources)))


class _DescriptorLink(Link):
    """A device or a plain socket. pyserial has made the descriptor non-blocking."""

    def _watch(self) -> None:
        self._descriptor = self._handle.fileno()
        self._loop.add_reader(self._descriptor, self._read, True)

    def _unwatch(self) -> None:
        self._loop.remove_reader(self._descriptor)

    def write(self, data: bytes) -> None:
        if os.write(self._descriptor, data) < len(data):
            raise OSError("it takes no more data")

    def catch_up(self) -> None:
        self._read(False)

    def _read(self, signalled: bool) -> None:
        try:
            data = os.read(self._descriptor, _READ_SIZE)
        except BlockingIOError:
            return
        except OSError as error:
            self._on_lost(error.strerror or str(error))
            return
        if data:
            self._on_data(data)
        elif signalled and _hung_up(self._descriptor):
            self._on_lost("closed from the other end")


class _ThreadLink(Link):
    """RFC 2217 has no descriptor to watch, so a thread waits in pyserial's read."""

    def _watch(self) -> None:
        self._open = True
        self._arrived: deque[bytes] = deque()  # an empty one ends the stream
        self._connection = select.poll()
        self._connection.register(self._handle._socket, select.POLLIN)  # type: ignore[attr-defined]
        in_thread(self._read)

    def _unwatch(self) -> None:
        self._open = False

    def write(self, data: bytes) -> None:
        self._handle.write(data)

    def catch_up(self) -> None:
        for pause in _THREAD_PAUSES:
            with suppress(OSError):
                if not self._connection.poll(0) and not self._handle.in_waiting:
                    break
            time.sleep(pause)
        self._deliver()

    def _read(self) -> None:
        with suppress(OSError, TypeError):
            while data := self._handle.read(self._handle.in_waiting or 1):
                self._arrive(data)
        self._arrive(b"")

    def _arrive(self, data: bytes) -> None:
        self._arrived.append(data)
        self._loop.call_soon_threadsafe(self._deliver)

    def _deliver(self) -> None:
        while self._open and self._arrived:
            if data := self._arrived.popleft():
                self._on_data(data)
            else:
                self._on_lost("closed from the other end")


async def open_link(
    name: str,
    settings: LineSettings,
    on_data: Callable[[bytes], None],
    on_lost: Callable[[str], None],
    on_damage: Callable[[int], None] = lambda byte: None,
) -> Link:
    """`on_damage` gets a byte with bad parity or framing, just before `on_data` gets a NUL in its place."""
    opening = in_thread(lambda: acquire(name, settings))
    try:
        handle, resources = await asyncio.wrap_future(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(lambda done: done.exception() or in_thread(lambda: _release(done.result()[1])))
        raise
    if not name.startswith(NETWORK_SCHEMES):
        on_data = Unmarker(on_data, on_damage).feed
    kind = _ThreadLink if name.startswith("rfc2217://") else _DescriptorLink
    return kind(handle, resources, on_data, on_lost)


async def identities_of(name: str) -> set[str]:
    """Two names are one port if these overlap."""
    return await asyncio.wrap_future(in_thread(lambda: identify(name)))


def _release(resources: ExitStack) -> None:
    with suppress(OSError):
        resources.close()


def _hung_up(descriptor: int) -> bool:
    """An idle terminal reads as empty too. Only a closed one is still readable after that."""
    watcher = select.poll()
    watcher.register(descriptor, select.POLLIN)
    return bool(watcher.poll(0))
