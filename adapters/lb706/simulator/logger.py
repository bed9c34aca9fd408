"""The simulated panel's logger."""

from collections.abc import Callable, Mapping

from adapters.lb706.simulator.settings import OK, Cell

PAGES = 64
PAGE_SIZE = 256
RECORDS_AT_START = 100

_OPEN, _CLOSED, _FREE = 0x00, 0x01, 0xFF
_READ_ERROR = "03"
# By the lowest two bits of a control record: the bits of a temperature, its counts in a degree, and its offset.
_TEMPERATURES = ((11, 10, 0), (14, 100, 4000), (14, 10, 0), (17, 100, 0))


class SimulatedLogger:
    """`measure` gives the values of so many seconds ago, with None for an error. Times are the panel's."""

    def __init__(self, measure: Callable[[int], Mapping[str, float | None]], now: int, *, second: bool) -> None:
        self.interval = Cell(10, 4, range(64800))
        self.flags = Cell(0x01E0 if second else 0x00E0, 4)
        self.unreadable: set[int] = set()  # pages whose reading fails
        self._measure = measure
        self.load({})
        self._page = PAGES - 3  # so that the newest records come first in the memory
        self.restart(now - 60 * self.interval.value * (RECORDS_AT_START - 1))
        self.catch_up(now)

    def load(self, pages: Mapping[int, bytes]) -> None:
        """Replace the memory. Each page given is filled up with FF."""
        self.pages = [bytearray(pages.get(number, b"").ljust(PAGE_SIZE, b"\xff")) for number in range(PAGES)]
        self._page, self._end = -1, PAGE_SIZE
        self._full = False

    def restart(self, now: int) -> None:
        """Put the stored settings into force, with a new control record."""
        self._minutes, self._flags = self.interval.value, self.flags.value
        self._due = now
        self._control_due = True

    def catch_up(self, now: int) -> None:
        while self._minutes and self._due <= now:
            self._append(self._record(self._measure(now - self._due)))
            self._due += 60 * self._minutes

    def answer(self, code: str, data: str, now: int) -> list[str] | None:
        match code, len(data):
            case "0400", 0:
                active = self._minutes and not self._full
                return [OK, f"{len(self.pages):04X}", "08" if active else OK, str(self.interval), str(self.flags)]
            case "0401", 4:
                return [data, self.interval.store(data)]
            case "0402", 4:
                return [data, self.flags.store(data)]
            case "0403", 0:
                self.restart(now)
                return [OK]
            case ("0410", 4) | ("0411", 2):
                return [data, *self._read(*bytes.fromhex(data))]
            case "0415", 0:
                self.load({})
                return [OK]
        return None

    def _read(self, page: int, offset: int | None = None) -> list[str]:
        if page >= len(self.pages) or (page in self.unreadable and offset is None):
            return [_READ_ERROR]
        octets = self.pages[page] if offset is None else [self.pages[page][offset]]
        return [OK, *(f"{octet:02X}" for octet in octets)]

    @property
    def _header(self) -> int:
        """The automatic choices follow the simulated probes, which are precise and of the narrow range."""
        fine = self._flags & 0x41 != 0
        wide = self._flags & 0x82 == 0x02
        return 0x80 | (self._flags & 0x100) >> 3 | self._flags & 0x1C | wide << 1 | fine

    def _record(self, values: Mapping[str, float | None]) -> bytes:
        header, bits = self._header, "0"
        for key, logged, (width, per, offset) in (
            ("humidity", not header & 0x08, (10, 10, 0)),
            ("pressure", not header & 0x10, (14, 10, 0)),
            ("temperature", not header & 0x04, _TEMPERATURES[header & 3]),
            ("temperature_2", header & 0x20, _TEMPERATURES[header & 3]),
        ):
            if logged:
                value = values[key]
                bits += f"{value is None:d}{(round((value or 0) * per) + offset) % 2**width:0{width}b}"
        return bytes(int(bits[start : start + 8].ljust(8, "0"), 2) for start in range(0, len(bits), 8))

    def _append(self, record: bytes) -> None:
        control = bytes([self._header]) + (self._due % (1 << 32)).to_bytes(4) + self._minutes.to_bytes(2)
        octets = control + record if self._control_due else record
        if self._end + len(octets) >= PAGE_SIZE:
            if not self._turn_page():
                return
            octets = control + record
        self.pages[self._page][self._end : self._end + len(octets)] = octets
        self._end += len(octets)
        self._control_due = False

    def _turn_page(self) -> bool:
        if self.pages[self._page][0] == _OPEN:
            self.pages[self._page][0] = _CLOSED
        following = [(self._page + step + 1) % len(self.pages) for step in range(len(self.pages))]
        free = [number for number in following if self.pages[number][0] == _FREE]
        self._full = not free and not self._flags & 0x20
        if not self._full:
            self._page, self._end = (free or following)[0], 1
            self.pages[self._page][:] = bytes([_OPEN]).ljust(PAGE_SIZE, b"\xff")
        return not self._full
