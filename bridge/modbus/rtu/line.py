"""The open port: requests in, and replies out only while their master still waits for them."""

import asyncio
from dataclasses import dataclass, field
from time import monotonic

from bridge.modbus.gateway import log
from bridge.modbus.rtu.echo import EchoJudge
from bridge.modbus.rtu.framing import Frame, Framer, framed
from bridge.ports import PortError
from bridge.ports.link import Link, open_link
from bridge.settings.modbus_serial import SerialSettings

GAP_CHARACTERS = 3.5
SHORTEST_GAP = 0.00175  # the specification's, for rates above 19200
# An adapter hands bytes over when its timer runs out or its buffer fills.
ADAPTER_DELAY = 0.05
ADAPTER_BUFFER = 32
LONGEST_PAUSE = 0.5  # within a frame, on top of that
NOISE_TO_REPORT = 64  # bytes


@dataclass
class Heard:
    frame: Frame
    at: float
    over: asyncio.Future[None] = field(default_factory=asyncio.Future)  # done when the line has gone on to other things


@dataclass
class Traffic:
    requests: int = 0  # for our units
    other_frames: int = 0
    skipped_bytes: int = 0
    dropped_replies: int = 0


class Line:
    _link: Link

    def __init__(self, settings: SerialSettings, traffic: Traffic) -> None:
        self.problem: str | None = None
        self._settings = settings
        self._traffic = traffic
        self._wire = settings.line_settings
        self._gap = max(self._wire.duration(GAP_CHARACTERS), SHORTEST_GAP)
        self._quiet = ADAPTER_DELAY + self._wire.duration(ADAPTER_BUFFER)
        self._framer = Framer()
        self._echo = EchoJudge(settings.echo)
        self._frames: asyncio.Queue[Heard | PortError] = asyncio.Queue()
        self._latest: Heard | None = None
        self._heard_at = 0.0
        self._noise = 0
        self._silence: asyncio.TimerHandle | None = None

    async def open(self) -> None:
        """Raises `PortError`."""
        self._link = await open_link(self._settings.port, self._wire, self._on_data, self._on_lost)

    async def close(self) -> None:
        if self._silence:
            self._silence.cancel()
        await asyncio.shield(self._link.close())

    async def receive(self) -> Heard:
        """The next frame that is not our own. Raises `PortError`."""
        heard = await self._frames.get()
        if isinstance(heard, PortError):
            raise heard
        return heard

    async def reply(self, request: Heard, pdu: bytes) -> bool:
        """Send it after the gap, unless anything else has been heard since the request, or it is too late."""
        gap = max(self._gap, self._settings.turnaround)
        while not request.over.done() and (wait := self._heard_at + gap - monotonic()) > 0:
            await asyncio.wait([request.over], timeout=max(wait, 0.001))  # uvloop rounds down to milliseconds
        self._link.catch_up()
        if request.over.done() or monotonic() > request.at + self._settings.reply_within:
            return False
        data = framed(request.frame.unit_id, pdu)
        self._echo.sent(data, monotonic() + self._wire.duration(len(data)) + self._quiet)
        try:
            self._link.write(data)
        except OSError as error:
            self._on_lost(error.strerror or str(error))
            return False
        return True

    def _on_data(self, data: bytes) -> None:
        now = monotonic()
        pause, self._heard_at = now - self._heard_at, now
        if pause > self._quiet + LONGEST_PAUSE:
            self._framer.clear()
        self._echo.heard(data)
        self._deliver(self._framer.feed(data, after_pause=pause >= self._gap))
        if self._silence:
            self._silence.cancel()
        if not self._framer.idle:
            self._silence = asyncio.get_running_loop().call_later(self._quiet, self._on_silence)

    def _on_silence(self) -> None:
        heard_at = self._heard_at
        self._link.catch_up()  # it may be the bridge that was busy, and not the line that was quiet
        if heard_at == self._heard_at:
            self._deliver(self._framer.silence())

    def _deliver(self, frames: list[Frame]) -> None:
        for frame in frames:
            self._move_on()
            if not self._echo.is_echo(frame, self._heard_at):
                self._latest = Heard(frame, self._heard_at)
                self._frames.put_nowait(self._latest)
        if not self._framer.idle:
            self._move_on()
        self._count_noise(found=bool(frames))

    def _count_noise(self, *, found: bool) -> None:
        skipped, self._framer.skipped = self._framer.skipped, 0
        self._traffic.skipped_bytes += skipped
        self._noise = 0 if found else self._noise + skipped
        if self._noise < NOISE_TO_REPORT:
            self.problem = None
        elif not self.problem:
            self.problem = (
                f"what arrives on {self._settings.port} is not Modbus RTU at {self._wire}. "
                "Check the master's baud rate and parity, and try swapping A and B"
            )
            log.warning("%s", self.problem)

    def _move_on(self) -> None:
        if self._latest:
            self._latest.over.set_result(None)
            self._latest = None

    def _on_lost(self, reason: str) -> None:
        self._move_on()
        self._frames.put_nowait(PortError(f"lost {self._settings.port}: {reason}"))
