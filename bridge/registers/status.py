"""Addresses 0 to 9 of a device's unit, which answer whatever its instrument does."""

import time

from bridge.contract import Flag, Number
from bridge.devices import Device
from bridge.registers.codec import LARGEST_WORD, pack_number, words
from bridge.registers.codes import exception_code
from bridge.settings.modbus import WordOrder

CHECK_VALUE = 123.456

STATUS = (
    ONLINE := Flag("status.online", "Instrument online", register=0),
    Number("status.heartbeat", "Good polls, wrapping", register=1, type="uint16"),
    AGE := Number("status.age", "Time since the last good poll", register=2, type="uint16", unit="s"),
    LAST_WRITE := Number("status.last_write", "Exception code of the last write", register=3, type="uint16"),
    Number("status.word_order", f"Always {CHECK_VALUE}", register=4),
)


def status_words(device: Device, order: WordOrder) -> list[int]:
    """From address 0. The last write is the last that reached the device; the server adds those it refuses itself."""
    polled_at = device.statistics.last_poll_at
    return [
        int(device.online),
        device.statistics.polls & LARGEST_WORD,
        LARGEST_WORD if polled_at is None else min(int(time.monotonic() - polled_at), LARGEST_WORD),
        exception_code(device.recent_writes[-1].error if device.recent_writes else None),
        *words(pack_number(CHECK_VALUE, "float32", order) or b""),
    ]
