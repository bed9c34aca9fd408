"""How a terminal reports a byte with bad parity or framing: FF 00 before it, and a true FF twice."""

import re
from collections.abc import Callable

_MARK = re.compile(rb"\xff(?:(?P<twice>\xff)|\x00(?P<damaged>.)|(?P<cut>\x00?\Z))", re.DOTALL)


class Unmarker:
    """Hands the data on in order. A damaged byte goes to `on_damage`, and then to `on_data` as NUL."""

    def __init__(self, on_data: Callable[[bytes], None], on_damage: Callable[[int], None]) -> None:
        self._on_data = on_data
        self._on_damage = on_damage
        self._held = b""

    def feed(self, data: bytes) -> None:
        data, self._held = self._held + data, b""
        if b"\xff\x00" not in data and not data.endswith(b"\xff"):
            self._on_data(data.replace(b"\xff\xff", b"\xff"))
            return
        clean, position = b"", 0
        for mark in _MARK.finditer(data):
            clean += data[position : mark.start()]
            position = mark.end()
            if mark["twice"]:
                clean += b"\xff"
            elif mark["damaged"]:
                self._hand_on(clean)
                self._on_damage(mark["damaged"][0])
                clean = b"\0"
            else:
                self._held = mark[0]
        self._hand_on(clean + data[position:])

    def _hand_on(self, data: bytes) -> None:
        if data:
            self._on_data(data)
