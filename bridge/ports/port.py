"""A port shared by its devices: one turn at a time, opened when a turn needs it."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Protocol

from bridge.contract import Busy, LineSettings, NoAnswer, Parser
from bridge.contract.line import Frame
from bridge.ports.echo import EchoFilter
from bridge.ports.link import Link, open_link
from bridge.ports.opening import PortError
from bridge.ports.reply import Reply
from bridge.ports.trace import Trace, Tracer
from bridge.ports.turns import Lane, Turns

SILENCE_BEFORE_REOPENING = 5.0
OPEN_FAILURE_HOLDS = 0.2  # so that the devices of a bus share one attempt
_TRACE_FLUSH_DELAY = 0.05


class Listener(Protocol):
    def on_data(self, data: bytes) -> None: ...

    def on_port_lost(self, error: PortError) -> None: ...


class Port:
    """The `Line` that drivers get. They use it only within a turn."""

    def __init__(self, name: str, settings: LineSettings, tracer: Tracer | None = None) -> None:
        self.name = name
        self.settings = settings
        self.turnaround = 0.0
        self.listeners: list[Listener] = []
        self.trace = Trace(name, tracer)
        self.turns = Turns()
        self.busy_seconds = 0.0
        self._link: Link | None = None
        self._closing: asyncio.Future[None] | None = None
        self._failure: tuple[float, PortError] | None = None
        self._echo = EchoFilter()
        self._timeout = 0.0
        self._idle_until = 0.0
        self._heard_at = 0.0
        self._reply: Reply | None = None
        self._trace_flush: asyncio.TimerHandle | None = None

    @asynccontextmanager
    async def turn(self, lane: Lane, timeout: float, *, within: float | None = None) -> AsyncIterator[None]:
        """Have the open line to oneself. `timeout` is how long the instrument may take to begin a reply."""
        if within is None:
            await self.turns.take(lane)
        else:
            try:
                async with asyncio.timeout(within):
                    await self.turns.take(lane)
            except TimeoutError:
                raise Busy(f"{self.name} was busy for too long; nothing was sent") from None
        try:
            if self._link is None:
                await self._open()
            self._timeout = timeout
            yield
        finally:
            self.turns.release()

    async def exchange(
        self,
        request: bytes,
        parser: Parser[Frame],
        accept: Callable[[Frame], bool],
        *,
        reply_length: int,
        patience: float = 0.0,
        tagged: bool = False,
        anonymous: bool = False,
        mirrored: bool = False,
    ) -> Frame:
        await self._transmit(request)
        allowed = self._timeout + patience + self.settings.duration(len(request) + reply_length)
        started = time.monotonic()
        self._reply = reply = Reply(parser, accept, allowed)
        try:
            frame: Frame = await reply.frame
        except (NoAnswer, asyncio.CancelledError) as error:
            self._echo.reset()
            if not tagged and not isinstance(error, PortError):
                self._idle_until = time.monotonic() + allowed - patience
            raise
        finally:
            reply.timer.cancel()
            self._reply = None
            self.busy_seconds += time.monotonic() - started
            self.trace.flush()
        return frame

    async def send(self, request: bytes) -> None:
        await self._transmit(request)
        wire_time = self.settings.duration(len(request))
        self.busy_seconds += wire_time
        self._idle_until = time.monotonic() + wire_time + self.turnaround

    def reopen_if_silent(self) -> None:
        """A half-open connection, or a name that now points elsewhere, shows no error: only silence."""
        if time.monotonic() - self._heard_at > SILENCE_BEFORE_REOPENING:
            self._drop_link()

    async def close(self) -> None:
        self._drop_link()
        self.trace.flush()
        if self._closing:
            await asyncio.shield(self._closing)

    async def _open(self) -> None:
        if self._failure and time.monotonic() - self._failure[0] < OPEN_FAILURE_HOLDS:
            raise self._failure[1].with_traceback(None)
        await self.close()
        try:
            self._link = await open_link(self.name, self.settings, self._on_data, self._on_lost)
        except PortError as error:
            self._failure = (time.monotonic(), error)
            raise
        self._heard_at = time.monotonic() - self.turnaround
        self._echo.reset()

    async def _transmit(self, request: bytes) -> None:
        wait = max(self._idle_until, self._heard_at + self.turnaround) - time.monotonic()
        if wait > 0:
            await asyncio.sleep(wait)
        if self._link:
            self._link.catch_up()
        if not self._link:
            raise PortError(f"{self.name} has gone")
        if not request:
            return
        self.trace.sent(request)
        self._echo.expect(request)
        try:
            self._link.write(request)
        except OSError as error:
            raise self._lose(error.strerror or str(error)) from error

    def _on_data(self, data: bytes) -> None:
        self._heard_at = time.monotonic()
        self.trace.received(data)
        if data := self._echo.strip(data):
            if self._reply:
                self._reply.feed(data)
            for listener in self.listeners:
                listener.on_data(data)
        if not self._reply and not self._trace_flush:
            self._trace_flush = asyncio.get_running_loop().call_later(_TRACE_FLUSH_DELAY, self._flush_trace)

    def _flush_trace(self) -> None:
        self._trace_flush = None
        self.trace.flush()

    def _on_lost(self, reason: str) -> None:
        self._lose(reason)

    def _lose(self, reason: str) -> PortError:
        error = PortError(f"lost {self.name}: {reason}")
        self._drop_link()
        if self._reply:
            self._reply.fail(error)
        for listener in self.listeners:
            listener.on_port_lost(error)
        return error

    def _drop_link(self) -> None:
        if self._link:
            self._closing, self._link = self._link.close(), None
