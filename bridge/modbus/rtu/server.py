"""Keeps the port open, and answers the requests that are for our units."""

import asyncio
from collections.abc import Callable
from dataclasses import asdict
from time import monotonic
from typing import Any

from bridge.contract import Busy, Invalid, NotPermitted
from bridge.devices import Device, WriteRecord
from bridge.logs import STATE_CHANGE
from bridge.modbus.gateway import ANY_UNIT, Gateway, log
from bridge.modbus.rtu.framing import Frame
from bridge.modbus.rtu.line import Heard, Line, Traffic
from bridge.modbus.rtu.retries import Retries
from bridge.ports import PortError
from bridge.settings.modbus_serial import SerialSettings

REOPEN_AFTER = 0.5
LONGEST_NETWORK_SILENCE = 60.0  # a half-open connection to a serial server reports no error


class SerialServer:
    """To the gateway, the whole line is one client."""

    read_only_because = "modbus.serial.writes is off"

    def __init__(self, settings: SerialSettings, gateway: Gateway, *, may_write: bool) -> None:
        self.origin = f"modbus {settings.port}"
        self.may_write = may_write
        self.pending_writes = 0
        self.traffic = Traffic()
        self._settings = settings
        self._gateway = gateway
        self._retries = Retries()
        self._line: Line | None = None
        self._error: str | None = None

    async def run(self, ready: Callable[[], None]) -> None:
        """A port that is missing does not keep the bridge from starting, as with a device's."""
        while True:
            try:
                await self._serve(ready)
            except TimeoutError:
                continue
            except PortError as error:
                if str(error) != self._error:
                    log.warning("cannot serve Modbus RTU: %s", error, extra=STATE_CHANGE)
                self._error = str(error)
            ready()
            await asyncio.sleep(REOPEN_AFTER)

    def status(self) -> dict[str, Any]:
        return {
            "port": self._settings.port,
            "settings": str(self._settings.line_settings),
            "open": self._line is not None,
            "error": self._line.problem if self._line else self._error,
            **asdict(self.traffic),
        }

    def on_write(self, device: Device, record: WriteRecord) -> None:
        unsent = record.skipped or isinstance(record.error, NotPermitted | Invalid | Busy)
        if record.origin != self.origin and not unsent:
            self._retries.overwritten(device.name, record.point)

    def on_removed(self, device: Device) -> None:
        self._retries.forget(device.name)

    async def _serve(self, ready: Callable[[], None]) -> None:
        line, port = Line(self._settings, self.traffic), self._settings.port
        await line.open()
        try:
            self._line, self._error = line, None
            log.info("serving Modbus RTU on %s at %s", port, self._settings.line_settings, extra=STATE_CHANGE)
            ready()
            while True:
                async with asyncio.timeout(LONGEST_NETWORK_SILENCE if "://" in port else None):
                    heard = await line.receive()
                await self._take(heard, line)
        finally:
            self._line = None
            await line.close()

    async def _take(self, heard: Heard, line: Line) -> None:
        unit_id = heard.frame.unit_id
        if unit_id in ANY_UNIT or unit_id not in self._gateway.units:
            self.traffic.other_frames += 1
        elif not heard.frame.is_request:
            log.warning("something else on %s answers as unit %d; give each its own id", self._settings.port, unit_id)
        else:
            self.traffic.requests += 1
            reply = await self._outcome(heard)
            if reply and await line.reply(heard, reply):
                self._retries.answered(heard.frame.data)
            else:
                self.traffic.dropped_replies += 1

    async def _outcome(self, request: Heard) -> bytes | None:
        """None if the master stops waiting for it."""
        answer = self._answer(request.frame)
        if isinstance(answer, bytes):
            return answer
        patience = request.at + self._settings.reply_within - monotonic()
        ends: list[asyncio.Future[Any]] = [answer, request.over]
        await asyncio.wait(ends, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
        return answer.result() if answer.done() else None

    def _answer(self, frame: Frame) -> bytes | asyncio.Task[bytes]:
        changes = self._gateway.changes_in(frame.unit_id, frame.pdu)
        if earlier := self._retries.find(frame.data, changes):
            return self._gateway.repeat(frame.unit_id, frame.pdu, earlier.result()) if earlier.done() else earlier
        answer = self._gateway.answer(frame.unit_id, frame.pdu, self)
        if not isinstance(answer, bytes):
            self._retries.add(frame.data, changes, answer)
            self.pending_writes += 1
            answer.add_done_callback(self._write_ended)
        return answer

    def _write_ended(self, _: object) -> None:
        self.pending_writes -= 1
