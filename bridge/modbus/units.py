"""Each unit's registers, encoded when a value changes so that a read is a slice."""

import math
import mmap
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from time import monotonic

from bridge.contract import UNKNOWN, Flag, NoAnswer, NotPermitted, Quality, Reading
from bridge.devices import Device
from bridge.registers import Slot, point_slot, status_words
from bridge.registers.codec import from_words
from bridge.registers.layout import DEVICE_ADDRESSES, QUALITY_OFFSET
from bridge.registers.status import AGE, LAST_WRITE, ONLINE
from bridge.settings.modbus import ADDRESSES, ModbusSettings, WhenOffline

_NO_READING = Reading(*UNKNOWN, 0.0)
_UNKNOWN_BIT = (Quality.OFFLINE, Quality.FAULT)


class Unit:
    """Slots by address, and the image that shows them. As it stands, this is a site's block, which always answers."""

    def __init__(self, slots: Sequence[Slot], size: int = ADDRESSES) -> None:
        self.slots = list(slots)
        # Private and anonymous, so that the wide gaps between slots take no memory.
        self.image = mmap.mmap(-1, 2 * size, mmap.MAP_PRIVATE)
        self._ends = [slot.end for slot in slots]
        self._live: dict[str, dict[str, list[Slot]]] = {}  # by device and key
        self._unknown_bits: set[int] = set()
        self.current_until = math.inf  # till then, `read` would only slice the image
        for slot in slots:
            self._show(slot, _NO_READING)

    def attach(self, device: Device) -> None:
        """Show a device that is new, or described anew. A slot whose point it lacks keeps its marker."""
        live = self._live[device.name] = {}
        for index, slot in enumerate(self.slots):
            point = device.points.get(slot.point.key)
            if slot.device == device.name and point and point.kind == slot.point.kind:
                self.slots[index] = slot if point is slot.point else replace(slot, point=point)
                live.setdefault(point.key, []).append(self.slots[index])
        self.show(device, device.readings)

    def detach(self, device: Device) -> None:
        self.show(device, dict.fromkeys(device.points, _NO_READING))
        del self._live[device.name]

    def show(self, device: Device, readings: Mapping[str, Reading]) -> None:
        live = self._live[device.name]
        for key, reading in readings.items():
            for slot in live.get(key, ()):
                self._show(slot, reading)

    def note_write(self, code: int) -> None:
        """The exception code of a write, for a unit that has a place for it."""

    def is_live(self, slot: Slot) -> bool:
        return slot.point.key in self._live.get(slot.device, ())

    def slots_in(self, address: int, count: int) -> list[Slot]:
        """Those that lie in the range, whole or in part."""
        first = last = bisect_right(self._ends, address)
        while last < len(self.slots) and self.slots[last].address < address + count:
            last += 1
        return self.slots[first:last]

    def read(self, address: int, count: int) -> bytes:
        data = self.image[2 * address : 2 * (address + count)]
        if len(data) < 2 * count:
            raise NotPermitted("that is beyond the last address")
        return data

    def read_bits(self, address: int, count: int) -> list[bool]:
        self.read(address, count)  # refused for the same reasons
        bits = [False] * count
        for slot in self.slots_in(address, count):
            if slot.is_bit and slot.address >= address:
                if slot.address in self._unknown_bits:
                    raise NoAnswer(f"{slot.point.key} is not known")
                bits[slot.address - address] = slot.decode(self.image[2 * slot.address : 2 * slot.end]) is True
        return bits

    def _show(self, slot: Slot, reading: Reading) -> Quality:
        self.image[2 * slot.address : 2 * slot.end], quality = slot.encode(reading)
        if isinstance(slot.point, Flag):
            (self._unknown_bits.add if quality in _UNKNOWN_BIT else self._unknown_bits.discard)(slot.address)
        return quality


class DeviceUnit(Unit):
    """A device's status, its points and their quality codes."""

    def __init__(self, device: Device, settings: ModbusSettings) -> None:
        points = sorted(device.points.values(), key=lambda point: point.register)
        super().__init__([point_slot(device.name, p, settings.word_order) for p in points], DEVICE_ADDRESSES)
        self.device = device
        self._settings = settings
        self._last_write: int | None = None
        self.status_changed()

    def note_write(self, code: int) -> None:
        self._last_write = code
        self.status_changed()

    def status_changed(self) -> None:
        self.current_until = 0.0

    def read(self, address: int, count: int) -> bytes:
        hidden = not self.device.online and self._settings.when_offline is WhenOffline.EXCEPTION
        if monotonic() >= self.current_until:
            status_holds_until = self._show_status()
            self.current_until = 0.0 if hidden else status_holds_until
        data = super().read(address, count)
        if hidden and self.slots_in(address, count):
            raise NoAnswer(f"{self.device.name} is offline")
        return data

    def read_bits(self, address: int, count: int) -> list[bool]:
        bits = super().read_bits(address, count)
        if address == ONLINE.register:
            bits[0] = self.device.online
        return bits

    def _show(self, slot: Slot, reading: Reading) -> Quality:
        quality = super()._show(slot, reading)
        start = 2 * (QUALITY_OFFSET + slot.address)
        self.image[start : start + 2] = quality.to_bytes(2)
        return quality

    def _show_status(self) -> float:
        """Left until a read asks, since the age changes with no event. Returns when it next does."""
        status = status_words(self.device, self._settings.word_order)
        if self._last_write is not None:
            status[LAST_WRITE.register] = self._last_write
        self.image[: 2 * len(status)] = from_words(status)
        polled_at = self.device.statistics.last_poll_at
        return math.inf if polled_at is None else polled_at + status[AGE.register] + 1
