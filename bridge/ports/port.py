"""A port shared by its devices: one turn at a time, opened when a turn needs it."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, Protocol

from bridge.contract import BadReply, Busy, LineSettings, NoAnswer, Parser
from bridge.contract.line import Frame
from bridge.ports.echo import EchoFilter
from bridge.ports.ledger import Ledger
from bridge.ports.link import Link, identities_of, open_link
from bridge.ports.opening import NETWORK_SCHEMES, PortError
from bridge.ports.reply import Question, Reply
from bridge.ports.trace import Trace, Tracer
from bridge.ports.turns import Lane, Turns

SILENCE_BEFORE_REOPENING = 5.0
OPEN_FAILURE_HOLDS = 0.2  # so that the devices of a bus share one attempt
OWED_FOR_TIMEOUTS = 10
OWED_FOR_SECONDS = (4.0, 30.0)  # at least, and at most
STRAY = "a reply came that nobody asked for"
_TRACE_FLUSH_DELAY = 0.05


class Listener(Protocol):
    def on_data(self, data: bytes) -> None: ...

    def on_doubt(self) -> None: ...

    def on_port_lost(self, error: PortError) -> None: ...


class SamePort(PortError):
    """The name stands for a port that is open under another."""

    def __init__(self, name: str, holder: "Port") -> None:
        super().__init__(f"{name} is the same port as {holder.name}")
        self.holder = holder


def owed_for(timeout: float) -> float:
    """For how many seconds a reply that has not come may still do so."""
    shortest, longest = OWED_FOR_SECONDS
    return min(max(shortest, OWED_FOR_TIMEOUTS * timeout), longest)


class Port:
    """A `Line` for single questions, as a scan asks them. A device talks through a `Dialogue`.

    Ports that share `holders` never open one device or serial server twice.
    """

    def __init__(
        self, name: str, settings: LineSettings, tracer: Tracer | None = None, holders: dict[str, "Port"] | None = None
    ) -> None:
        self.name = name
        self.settings = settings
        self.networked = name.startswith(NETWORK_SCHEMES)
        self.turnaround = 0.0
        self.listeners: list[Listener] = []
        self.trace = Trace(name, tracer)
        self.turns = Turns()
        self.echo = EchoFilter(self._on_data_ahead_of_echo)
        self.ledger = Ledger()
        self.identities: set[str] = set()  # what the name stood for when it was opened
        self.busy_seconds = 0.0
        self.opened_at = 0.0
        self.heard_at = 0.0
        self._holders = {} if holders is None else holders
        self._link: Link | None = None
        self._closing: asyncio.Future[None] | None = None
        self._failure: tuple[float, PortError] | None = None
        self._timeout = 0.0
        self._idle_until = 0.0
        self._trace_flush: asyncio.TimerHandle | None = None

    @asynccontextmanager
    async def turn(self, lane: Lane, timeout: float, *, within: float | None = None) -> AsyncIterator[None]:
        """Have the open line to oneself. `timeout` is how long the instrument may take to begin a reply."""
        await self.take_turn(lane, timeout, within=within)
        try:
            yield
        finally:
            self.turns.release()

    async def take_turn(self, lane: Lane, timeout: float, *, within: float | None = None) -> None:
        """As `turn`, for a caller who ends it with `turns.release`."""
        if within is None:
            await self.turns.take(lane)
        else:
            try:
                async with asyncio.timeout(within):
                    await self.turns.take(lane)
            except TimeoutError:
                raise Busy(f"{self.name} was busy for too long; nothing was sent") from None
        self._timeout = timeout
        if self._link is None:
            try:
                await self.open()
            except BaseException:
                self.turns.release()
                raise

    async def exchange(
        self, request: bytes, parser: Parser[Frame], accept: Callable[[Frame], bool], **shape: Any
    ) -> Frame:
        frame: Frame = await self.ask(Question(request, parser, accept, **shape))
        return frame

    async def ask(self, question: Question) -> Any:
        await self._transmit(question.request, mirrored=question.mirrored)
        usual = self._timeout + self.settings.duration(len(question.request) + question.reply_length)
        started = time.monotonic()
        self.ledger.awaited = reply = Reply(question, usual + question.patience)
        answered = False
        try:
            frame = await reply.frame
            if reply.strays and question.anonymous and question.asker:
                question.asker.on_stray()
                raise BadReply(STRAY)
            answered = True
        except (NoAnswer, asyncio.CancelledError) as error:
            if not question.tagged and not isinstance(error, PortError):
                self._idle_until = time.monotonic() + usual  # a late reply must not collide with the next request
            if isinstance(error, BadReply):  # it may have come while the request was still leaving
                await asyncio.sleep(started + usual - time.monotonic())
            if type(error) is NoAnswer and self.echo.overdue:
                raise NoAnswer("no echo of the request came. Check the wiring, or remove `echo: true`") from None
            raise
        finally:
            self._conclude(reply, started, usual, answered=answered)
        return frame

    async def send(self, request: bytes, *, unawaited: bool = False) -> None:
        await self._transmit(request)
        wire_time = self.settings.duration(len(request))
        self.busy_seconds += wire_time
        self._idle_until = time.monotonic() + wire_time + self.turnaround

    def reopen_if_silent(self, at_least: float) -> None:
        """A half-open connection, or a name that now points elsewhere, shows no error: only silence."""
        if time.monotonic() - self.heard_at > max(SILENCE_BEFORE_REOPENING, at_least):
            self._drop_link()
            self._hold(set())

    async def hang_up(self) -> None:
        """Close the link, so that no request which is still on its way over a network arrives."""
        self._drop_link()
        if self._closing:
            await asyncio.shield(self._closing)

    async def close(self) -> None:
        self.trace.flush()
        await self.hang_up()
        self._hold(set())

    async def open(self) -> None:
        """Within a turn."""
        if self._failure and time.monotonic() - self._failure[0] < OPEN_FAILURE_HOLDS:
            raise self._failure[1].with_traceback(None)
        await self.hang_up()
        identities = await identities_of(self.name)
        for holder in filter(None, map(self._holders.get, identities - self.identities)):
            self._hold(set())
            raise SamePort(self.name, holder)
        self._hold(identities)
        try:
            self._link = await open_link(self.name, self.settings, self._on_data, self._lose, self._on_damage)
        except PortError as error:
            self._hold(set())
            self._failure = (time.monotonic(), error)
            raise
        self.opened_at = time.monotonic()
        self.heard_at = self.opened_at - self.turnaround
        self.echo.reset()

    def _hold(self, identities: set[str]) -> None:
        for identity in self.identities:
            del self._holders[identity]
        self._holders.update(dict.fromkeys(identities, self))
        self.identities = identities

    async def _transmit(self, request: bytes, *, mirrored: bool = False) -> None:
        wait = max(self._idle_until, self.heard_at + self.turnaround) - time.monotonic()
        if wait > 0:
            await asyncio.sleep(wait)
        if self._link:
            self._link.catch_up()
        if not self._link:
            raise PortError(f"{self.name} has gone")
        if not request:
            return
        self.trace.sent(request)
        self.echo.expect(request, mirrored=mirrored)
        try:
            self._link.write(request)
        except OSError as error:
            self._lose(error.strerror or str(error))
            raise PortError(f"lost {self.name}: {error.strerror or error}") from error

    def _conclude(self, reply: Reply, started: float, usual: float, *, answered: bool) -> None:
        question, now = reply.question, time.monotonic()
        reply.timer.cancel()
        self.ledger.awaited = None
        self.busy_seconds += now - started
        self.trace.flush()
        self.echo.conclude(answered=answered)
        if question.asker and question.request and not question.tagged:
            # A reply that names its subject may have more lines, which its driver has no use for.
            self.ledger.watch(question.asker, question, now if question.anonymous else now + usual)
            if not answered or reply.carried is not None:
                self.ledger.owe(reply, started + usual - self._timeout + question.patience + owed_for(self._timeout))

    def _on_data(self, data: bytes) -> None:
        self.heard_at = time.monotonic()
        self.trace.received(data)
        if data := self.echo.strip(data):
            self.ledger.feed(data)
            for listener in self.listeners:
                listener.on_data(data)
        if not self.ledger.awaited and not self._trace_flush:
            self._trace_flush = asyncio.get_running_loop().call_later(_TRACE_FLUSH_DELAY, self._flush_trace)

    def _on_data_ahead_of_echo(self, data: bytes) -> None:
        self.ledger.feed(data, ahead_of_echo=True)
        for listener in self.listeners:
            listener.on_data(data)

    def _on_damage(self, byte: int) -> None:
        if self.ledger.awaited:
            self.ledger.awaited.note_damage(byte)

    def _flush_trace(self) -> None:
        self._trace_flush = None
        self.trace.flush()

    def _lose(self, reason: str) -> None:
        error = PortError(f"lost {self.name}: {reason}")
        self._drop_link()
        self._hold(set())
        if self.ledger.awaited:
            self.ledger.awaited.fail(error)
        for listener in self.listeners:
            listener.on_port_lost(error)

    def _drop_link(self) -> None:
        if self._link:
            self._closing, self._link = self._link.close(), None
