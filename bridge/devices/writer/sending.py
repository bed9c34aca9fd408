"""Getting checked values into the instrument, and making sure that they arrived."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

from bridge.contract import (
    Action,
    BridgeError,
    Busy,
    NoAnswer,
    Point,
    Quality,
    Receipt,
    Refused,
    Sample,
    Value,
)
from bridge.devices.session import Session
from bridge.devices.writer.checking import require_fitted
from bridge.devices.writer.skipping import Repeats
from bridge.ports import Lane

UNACKNOWLEDGED = "Sent, but the instrument acknowledges nothing."


class Sender:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._device = session.device
        self._repeats = Repeats(session.device)

    async def send(self, batch: Mapping[Point, Value], deadline: float) -> tuple[set[str], str | None]:
        """Send those of `batch` that change something. Returns their keys, and the driver's note."""
        sent = False
        try:
            self._session.require_online()
            for point in batch:
                self._device.want(point.key)
            if self._changes(batch, time.monotonic()):
                async with self._session.turn(Lane.WRITE, deadline):
                    if changes := await self._changes_as_read_afresh(batch):
                        await self._get_ready(deadline)
                        sent = True
                        return {point.key for point in changes}, (await self._write_or_hang_up(changes)).note
        except NoAnswer as error:
            unsent = error.unsent or not sent
            failure = type(error)(
                f"{error}. {'Nothing was sent' if unsent else 'The instrument may have taken the write'}"
            )
            failure.unsent = unsent
            raise failure from None
        return set(), next(filter(None, map(self._repeats.note_on, batch)), None)

    def _changes(self, batch: Mapping[Point, Value], now: float) -> dict[Point, Value]:
        return {
            p: value
            for p, value in batch.items()
            if isinstance(p, Action) or not self._repeats.is_repeat(p, value, now)
        }

    async def _changes_as_read_afresh(self, batch: Mapping[Point, Value]) -> dict[Point, Value]:
        self._session.require_online()
        now = time.monotonic()  # the line is ours from here, so what is read from now on stays fresh
        for point in batch:
            if self._repeats.needs_reading(point, now):
                await self._read(point)
                require_fitted(self._device, point)
        return self._changes(batch, now)

    async def _get_ready(self, deadline: float) -> None:
        await self._session.vouch(afresh=True)
        await self._session.line.prepare_write(deadline)
        if time.monotonic() > deadline:
            raise Busy("the line was too slow to send the write in time; nothing was sent")

    async def _write_or_hang_up(self, changes: Mapping[Point, Value]) -> Receipt:
        """On a network, the kernel would go on sending an unanswered request after the write had been given up."""
        line = self._session.line
        interruptions = line.interruptions
        try:
            return await self._write(changes)
        except BaseException as error:
            if line.port.networked and (isinstance(error, NoAnswer) or line.interruptions != interruptions):
                await line.port.hang_up()
            raise

    async def _write(self, changes: Mapping[Point, Value]) -> Receipt:
        settings = {point: value for point, value in changes.items() if not isinstance(point, Action)}
        try:
            receipt = await self._call_driver(changes)
            self._session.require_online()
            self._device.store(receipt.samples)
            await self._read_back([point for point in settings if point.key not in receipt.samples])
            for point, value in settings.items():
                self._verify(point, value)
        except Refused as refusal:
            for point, value in settings.items():
                self._repeats.refused(point, value, refusal)
            await self._read_after_refusal(settings)
            raise
        except BaseException:
            for point in settings:  # the instrument may have taken it
                self._device.forget(point.key)
            raise
        for point, value in settings.items():
            self._repeats.taken(point, value, receipt)
        return receipt

    async def _call_driver(self, changes: Mapping[Point, Value]) -> Receipt:
        driver, line = self._session.driver, self._session.line
        first, value = next(iter(changes.items()))
        line.unanswered = False
        with self._device.port.trace.secret() if any(point.secret for point in changes) else nullcontext():
            try:
                receipt = (
                    await (driver.write_batch(changes) if first.batch else driver.write(first, value)) or Receipt()
                )
                await line.rule_out_second_reply()
            finally:
                for point in changes:
                    self._repeats.sent(point)
        if line.unanswered and not first.readable:
            return replace(receipt, acknowledged=False, note=receipt.note or UNACKNOWLEDGED)
        return receipt

    async def _read_back(self, points: list[Point]) -> None:
        for point in points:
            if point.readable and not self._repeats.read_since_sending(point):
                await self._read(point)

    async def _read_after_refusal(self, settings: Mapping[Point, Value]) -> None:
        """A refusal can come halfway, between two fragments of a text."""
        for point in settings:
            try:
                await self._read_back([point])
            except BridgeError:
                self._device.forget(point.key)

    def _verify(self, point: Point, value: Value) -> None:
        if not point.readable:
            self._device.store({point.key: Sample(value, Quality.ASSUMED)})
            return
        found = self._device.readings[point.key]
        if found.value != value:
            shown = found.quality.label if found.value is None else found.value
            raise Refused(f"the instrument acknowledged {value}, but {point.key} reads back as {shown}")

    async def _read(self, point: Point) -> None:
        try:
            await self._session.read(point)
        except NoAnswer:  # unlike a write, a read is safe to repeat
            await self._session.read(point)
