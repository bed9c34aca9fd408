"""The LB-706 on the line."""

import math
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress

from adapters.lb706 import log_pages, logger, protocol
from adapters.lb706.clock import Clock
from adapters.lb706.commands import BAROMETER_INFO, CLOCK, LOG_INFO, PANEL_INFO, SET_AUTOSEND, NotFitted
from adapters.lb706.fields import Word, samples_in
from adapters.lb706.measurements import PRESSURE_KEYS
from adapters.lb706.options import Lb706Options
from adapters.lb706.panel import WAKES_WITHIN, Panel
from adapters.lb706.points import CLOCK_POINTS, PROBE_POINTS, SET_CLOCK, located
from adapters.lb706.protocol import Frame
from adapters.lb706.sensors import PROBE_KEYS, Sensors
from bridge.contract import (
    ABSENT,
    BadReply,
    BridgeError,
    Context,
    Driver,
    Line,
    LogReader,
    LogRecord,
    NoAnswer,
    Point,
    Receipt,
    Refused,
    Sample,
    Samples,
    Value,
)

AUTOSEND_SILENCE = 2.0  # after which a poll turns auto-send on again, since a power cycle turns it off
AUTOSEND_POLL_WITHIN = 5.0  # only a poll notices silence, or another probe

_SEND_MEASUREMENTS = b"\x00\x01"
_SEND_NOTHING = b"\x00\x00"


class Lb706Driver(Driver[Lb706Options], LogReader):
    log_points = ("temperature", "temperature_2", "humidity", "pressure")
    wakes_within = WAKES_WITHIN

    def __init__(self, context: Context[Lb706Options]) -> None:
        super().__init__(context)
        self.poll_within = AUTOSEND_POLL_WITHIN if self.options.autosend else None
        self._panel = Panel(self.line)
        self._sensors = Sensors(self._panel)
        self._clock = Clock(self._panel, self.options.zone, context)
        self._frames = protocol.reply_parser()
        self._autosend_seen_at: float | None = None  # None until it has been asked for

    async def connect(self) -> Samples:
        self._panel.forget()
        self._sensors.forget()
        return {}

    async def poll(self) -> Samples:
        samples = dict(await self._read_sensors())
        if self.options.autosend:
            await self._keep_autosend_on()
        if self.options.sync_clock:
            samples |= await self._clock.keep_right()
        return samples

    async def read(self, point: Point) -> Samples:
        if point in CLOCK_POINTS:
            return await self._read_clock()
        if point in PROBE_POINTS or point.wire.word.read is PANEL_INFO:
            return await self._read_sensors()
        return await self._read_word(point.wire.word)

    async def write(self, point: Point, value: Value) -> Receipt | None:
        if point == SET_CLOCK:
            return await self._clock.set()
        field, word = point.wire, point.wire.word
        old = (await self._panel.ask(word.read)).require(word.at) if field.needs_old else b""
        for data in field.requests(field.encode(point, value, old)):
            await self._panel.tell(word.write, data)
        return None

    async def write_batch(self, changes: Mapping[Point, Value]) -> None:
        """One reply holds all the points of a batch. Only the logger's take more than one command to write."""
        words = sorted((point.wire.word for point in changes), key=lambda word: word.at)
        answer = await self._panel.ask(words[0].read)
        old = {word.write: answer.require(word.at) for word in words}
        new = dict(old)
        for point, value in changes.items():
            command = point.wire.word.write
            new[command] = point.wire.encode(point, value, new[command])
        if words[0].read is LOG_INFO:
            await logger.change_settings(self._panel, old, new)
        else:
            await self._panel.tell(*new.popitem())

    def overhear(self, data: bytes) -> Samples:
        samples: dict[str, Value | Sample] = {}
        for frame in self._frames.feed(data):
            if frame.id == protocol.AUTO_SENT:
                with suppress(BadReply):
                    samples |= self._auto_sent(frame)
        return samples

    async def close(self) -> None:
        if self._autosend_seen_at is not None:
            with suppress(NoAnswer):  # worth a second try, since nothing else will turn it off
                await self._panel.tell(SET_AUTOSEND, _SEND_NOTHING)
                return
            await self._panel.tell(SET_AUTOSEND, _SEND_NOTHING)

    async def count_log_pages(self) -> int:
        return await logger.count_pages(self._panel)

    async def log_page_used(self, page: int) -> bool:
        return await logger.page_header(self._panel, page) != log_pages.FREE

    async def read_log_page(self, page: int) -> tuple[LogRecord, ...]:
        return log_pages.decode_page(await logger.read_page(self._panel, page), self.options.zone)

    def settle_times(self, records: list[LogRecord]) -> list[LogRecord]:
        return log_pages.settle_times(records, self.options.zone)

    async def _read_sensors(self) -> Samples:
        samples = dict(samples_in(await self._panel.identify(), located(PANEL_INFO), self._panel.firmware))
        if self._wanted(PROBE_KEYS):
            samples |= await self._sensors.read_probe()
        if self._wanted(PRESSURE_KEYS):
            samples |= await self._sensors.read_pressure(check=self.context.wanted("barometer_missing"))
        return samples

    async def _read_word(self, word: Word) -> Samples:
        points = located(word.read, word.index)
        try:
            answer = await self._panel.ask(word.read, word.index)
        except NotFitted:
            return {point.key: ABSENT for point, _ in points}
        if word.read is BAROMETER_INFO:
            self._sensors.note_barometer(answer)
        if answer.failure and any(field.word.at >= len(answer.fields) for _, field in points):
            self.context.log.warning("command %s failed: %s", word.read, answer.failure)
        return samples_in(answer, points, self._panel.firmware)

    async def _read_clock(self) -> Samples:
        try:
            return self._clock.samples(await self._panel.ask(CLOCK))
        except NotFitted:
            return {point.key: ABSENT for point in CLOCK_POINTS}

    async def _keep_autosend_on(self) -> None:
        now = time.monotonic()
        if now - (self._autosend_seen_at or -math.inf) > AUTOSEND_SILENCE:
            self._autosend_seen_at = now
            try:
                await self._panel.tell(SET_AUTOSEND, _SEND_MEASUREMENTS)
            except BridgeError as error:  # the polls bring the values meanwhile
                self.context.log.warning("cannot turn auto-send on: %s", error)

    def _auto_sent(self, frame: Frame) -> Samples:
        if frame.code == CLOCK.code:
            return self._clock.samples(CLOCK.answer(frame))
        if self._autosend_seen_at is not None:
            self._autosend_seen_at = time.monotonic()
        return self._sensors.overheard(frame)

    def _wanted(self, keys: Iterable[str]) -> bool:
        return any(map(self.context.wanted, keys))


async def probe(line: Line, options: Lb706Options) -> dict[str, str]:
    panel = Panel(line)
    with suppress(Refused):  # a version that cannot be driven is found all the same, and `run` says why
        while time.monotonic() < line.opened_at + WAKES_WITHIN:
            with suppress(NoAnswer):
                await panel.identify()
                return {}
        await panel.identify()
    return {}
