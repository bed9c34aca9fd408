"""Finds the frames on a shared line. No I/O.

A USB adapter hides the pauses between frames and adds its own within them. So frames are followed by their lengths,
other units' too, which also keeps their data from being taken for a request. After damage, only silence helps.
"""

from typing import NamedTuple

from bridge.modbus.pdu import crc

LONGEST_FRAME = 256

_SHORTEST_FRAME = 4
_EXCEPTION = 0x80
_GLITCHES = b"\x00\xff"  # what a transceiver that switches on or off may put on the line
_ENDINGS = (b"", b"\x00")


class Frame(NamedTuple):
    data: bytes  # from the unit id to the CRC
    is_request: bool  # as far as its shape tells

    @property
    def unit_id(self) -> int:
        return self.data[0]

    @property
    def pdu(self) -> bytes:
        return self.data[1:-2]


class _Shape(NamedTuple):
    fixed: int  # bytes, without those that it counts
    count_at: int = 0  # where its byte count is
    bits_each: int = 0  # of the items whose number precedes that count

    def length(self, head: bytes) -> int | None:
        """The least that a frame which begins so can have. None if no frame of this shape begins so."""
        if not 0 < self.count_at < len(head):
            return self.fixed
        count, items = head[self.count_at], int.from_bytes(head[self.count_at - 2 : self.count_at])
        agrees = not self.bits_each or count == (items * self.bits_each + 7) // 8
        return self.fixed + count if agrees and 0 < count <= LONGEST_FRAME - self.fixed else None


_COUNTED = _Shape(5, 2)
# By function: the request and the reply.
_SHAPES: dict[int, tuple[_Shape | None, _Shape | None]] = {
    **dict.fromkeys((1, 2, 3, 4), (_Shape(8), _COUNTED)),
    **dict.fromkeys((5, 6, 8), (_Shape(8), None)),  # the reply repeats the request
    7: (_Shape(4), _Shape(5)),
    11: (_Shape(4), _Shape(8)),
    **dict.fromkeys((12, 17), (_Shape(4), _COUNTED)),
    15: (_Shape(9, 6, 1), _Shape(8)),
    16: (_Shape(9, 6, 16), _Shape(8)),
    **dict.fromkeys((20, 21), (_COUNTED, None)),
    22: (_Shape(10), None),
    23: (_Shape(13, 10, 16), _COUNTED),
    24: (_Shape(6), _Shape(6, 3)),
    43: (_Shape(7), None),
    **dict.fromkeys(range(_EXCEPTION + 1, 0xFF), (None, _Shape(5))),
}


def framed(unit_id: int, pdu: bytes) -> bytes:
    data = bytes([unit_id]) + pdu
    return data + crc(data)


class Framer:
    def __init__(self) -> None:
        self.skipped = 0  # bytes in which no frame was found
        self._held = b""
        self._starts: list[int] = []  # of what came after a pause, within `_held`
        self._in_step = True  # whether a frame may begin where `_held` does

    @property
    def idle(self) -> bool:
        """Whether nothing has followed the last frame."""
        return self._held in _ENDINGS

    def feed(self, data: bytes, *, after_pause: bool = False) -> list[Frame]:
        if after_pause:
            self._starts.append(len(self._held))
        self._held += data
        frames = self._follow(patient=True)
        self._skip(max(0, len(self._held) - LONGEST_FRAME - 1))
        return frames

    def silence(self) -> list[Frame]:
        """The line has been quiet for longer than an adapter holds bytes back. A frame's beginning is still kept."""
        frames = self._follow(patient=False)
        unfinished = self._in_step and bool(self._held.strip(_GLITCHES))
        starts = {0, len(self._held) - len(self._held.lstrip(_GLITCHES)), *self._starts}
        for start in sorted(starts) if unfinished else range(len(self._held)):
            if frame := _last_frame(self._held[start:], any_shape=start in starts):
                self._skip(start)
                self._take(len(self._held))
                frames.append(frame)
                unfinished = False
                break
        if not unfinished:
            self.clear()
        return frames

    def clear(self) -> None:
        self._skip(len(self._held))
        self._in_step = True

    def _follow(self, *, patient: bool) -> list[Frame]:
        frames = []
        while self._in_step and len(self._held) >= _SHORTEST_FRAME:
            frame, may_grow = _first_frame(self._held)
            if frame and not (may_grow and patient):
                frames.append(frame)
                self._take(len(frame.data))
            elif may_grow:
                break
            elif self._held[0] in _GLITCHES:
                self._skip(1)
            else:
                self._in_step = False
        return frames

    def _skip(self, count: int) -> None:
        self.skipped += count
        self._take(count)

    def _take(self, count: int) -> None:
        if count:
            self._held = self._held[count:]
            self._starts = [start - count for start in self._starts if start > count]


def _first_frame(data: bytes) -> tuple[Frame | None, bool]:
    """The frame that `data` begins with, and whether more bytes could yet make it another. A request goes first."""
    may_grow = False
    kinds = (True,) if data[0] in _GLITCHES else (True, False)  # no unit has such an id, so none replies under it
    for shape, is_request in zip(_SHAPES.get(data[1], ()), kinds, strict=False):
        length = shape.length(data) if shape else None
        if length and length > len(data):
            may_grow = True
        elif length and _is_sound(data[:length]):
            return Frame(data[:length], is_request), may_grow
    return None, may_grow


def _last_frame(data: bytes, *, any_shape: bool) -> Frame | None:
    """The frame that is all of `data`. One of no known shape may be a request that is owed an exception."""
    if len(data) < _SHORTEST_FRAME:
        return None
    frame, _ = _first_frame(data)
    if frame and data[len(frame.data) :] in _ENDINGS:
        return frame
    if any_shape and len(data) <= LONGEST_FRAME and _is_sound(data):
        return Frame(data, 0 < data[1] < _EXCEPTION)
    return None


def _is_sound(data: bytes) -> bool:
    return crc(data[:-2]) == data[-2:]
