"""Every write leaves a line in the log and a record for the outputs, with secrets masked."""

import logging
import time
from collections.abc import Collection, Mapping

from bridge.contract import BridgeError, Value
from bridge.devices.device import UNCHANGED, Device, WriteRecord
from bridge.devices.writer.arming import Pulse
from bridge.logs import ONCE
from bridge.payloads import value_payload

MASK = "***"
LONGEST_SHOWN = 60


class Entry:
    """Made before a write, to note the old values, and closed with its outcome."""

    def __init__(self, device: Device, requested: Mapping[str, object], origin: str) -> None:
        self._device = device
        self._requested = requested
        self._origin = origin
        self._old = {key: device.readings[key].value for key in requested if key in device.readings}

    def done(self, sent: Collection[str]) -> None:
        for key in self._requested:
            self._record(key, None, skipped=key not in sent)

    def failed(self, error: BridgeError) -> None:
        for key in self._requested:
            self._record(key, error, skipped=False)

    def _record(self, key: str, error: BridgeError | None, *, skipped: bool) -> None:
        point = self._device.points.get(key)
        record = WriteRecord(
            time=time.time(),
            device=self._device.name,
            point=_shortened(key),
            origin=self._origin,
            old=self._old.get(key),
            # An unknown key may be a misspelt secret.
            new=MASK if point is None or point.secret else _showable(self._requested[key]),
            outcome=f"failed: {error}" if error else UNCHANGED if skipped else "done",
            error=error,
        )
        self._device.log.log(
            logging.WARNING if error else logging.INFO,
            "write %s from %s: %r -> %r, %s",
            record.point,
            record.origin,
            value_payload(record.old),
            value_payload(record.new),
            record.outcome,
            extra=ONCE if skipped or record.old == record.new else None,
        )
        self._device.record(record)


def _showable(raw: object) -> Value:
    if isinstance(raw, Pulse):
        return raw.value
    if isinstance(raw, bool) or (isinstance(raw, int | float) and abs(raw) < 1e18):
        return raw
    return _shortened(str(raw))


def _shortened(text: str) -> str:
    """What a client sends need not even be valid Unicode."""
    return text[:LONGEST_SHOWN].encode(errors="replace").decode()
