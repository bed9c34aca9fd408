"""What the simulated panel keeps in its configuration memory, and the commands that reach it."""

from collections.abc import Container
from dataclasses import dataclass

OK = "00"
BAD_VALUE = "05"

_LACKING = {"printer": "41", "modem": "41", "controller": "09"}
_TEMPERATURES, _HUMIDITIES, _PRESSURES = range(-2000, 5501), range(1000), range(5000, 12001)
_FRAGMENT = 3


@dataclass
class Cell:
    value: int
    digits: int
    allowed: Container[int] = range(0x10000)
    signed: bool = False

    def __str__(self) -> str:
        return f"{self.value % 16**self.digits:0{self.digits}X}"

    def store(self, digits: str) -> str:
        value = int.from_bytes(bytes.fromhex(digits), signed=self.signed)
        if len(digits) != self.digits or value not in self.allowed:
            return BAD_VALUE
        self.value = value
        return OK


def _threshold(value: int, allowed: range) -> Cell:
    return Cell(value, 6, allowed, signed=True)


def _text(text: str, length: int) -> bytearray:
    return bytearray(text.ljust(length).encode())


class SimulatedSettings:
    """`cells` and `texts` go by the command that reads them, followed by the entry's number if it takes one."""

    def __init__(self, options: Container[str]) -> None:
        self._options = options
        self.pin = "0000"
        self.cells = {
            "0234": Cell(0, 2, range(252)),
            "0238": Cell(0x002A, 4),
            "0240": Cell(1014, 4, range(690, 1201, 2)),
            "0244": Cell(0x0050, 4),
            "0248": Cell(0x0083, 4),
            "0250": Cell(0x0011, 4),
            "0252": Cell(6, 4, range(150)),
            "0259": Cell(0xC000020A, 8, range(1 << 32)),
            "025B": Cell(4001, 4, range(1, 0x10000)),
            "025D00": _threshold(150, _TEMPERATURES),
            "025D01": _threshold(280, _TEMPERATURES),
            "025D02": _threshold(-50, _TEMPERATURES),
            "025D03": _threshold(300, _TEMPERATURES),
            "025D04": _threshold(300, _HUMIDITIES),
            "025D05": _threshold(650, _HUMIDITIES),
            "025D06": _threshold(9600, _PRESSURES),
            "025D07": _threshold(10500, _PRESSURES),
            "025D40": _threshold(5, range(1001)),
            "025D41": _threshold(10, range(1001)),
            "025D42": _threshold(20, _HUMIDITIES),
            "025D43": _threshold(30, range(1001)),
            "0260": Cell(0x0033, 4, range(256)),
            "0280": Cell(2200, 8, range(-20000, 55001), signed=True),
        }
        self.texts = {
            "025400": _text("+447700900000", 14),
            "025401": _text("+447700900123", 14),
            "025402": _text("", 14),
            "025403": _text("", 14),
            "026200": _text("internet", 32),
            "026201": _text("", 32),
            "026202": _text("", 32),
            "026400": _text("LAB-1", 14),
        }

    def answer(self, code: str, data: str) -> list[str] | None:
        """The fields of the reply, or None for a command that is not about these settings."""
        lacking = self._lacking(code)
        reader = f"{int(code, 16) - 1:04X}"
        if code == "0256":
            return [data, lacking or self._store_pin(bytes.fromhex(data))]
        if reader in ("0254", "0262", "0264"):
            return [data[:2], data[2:], lacking or self._store_fragment(reader, data)]
        if reader == "025D":
            cell = self.cells.get(reader + data[:2])
            return [data[:2], data[2:], lacking or (cell.store(data[2:]) if cell else BAD_VALUE)]
        if reader in self.cells:
            return [data, lacking or self.cells[reader].store(data)]
        if code in self.cells or code in ("0254", "025D", "0262", "0264"):
            return [*filter(None, [data]), *([lacking] if lacking else self._read(code + data))]
        return None

    def _read(self, name: str) -> list[str]:
        if name in self.cells:
            return [OK, str(self.cells[name])]
        return [OK, self.texts[name].hex().upper()] if name in self.texts and name != "026202" else [BAD_VALUE]

    def _store_pin(self, digits: bytes) -> str:
        if len(digits) != 4 or not digits.isdigit():
            return BAD_VALUE
        self.pin = digits.decode()
        return OK

    def _store_fragment(self, reader: str, data: str) -> str:
        text = self.texts.get(f"{reader}0{data[:1]}")
        if text is None or len(data) != 8 or (start := _FRAGMENT * int(data[1], 16)) >= len(text):
            return BAD_VALUE
        text[start : start + _FRAGMENT] = bytes.fromhex(data[2:])[: len(text) - start]
        return OK

    def _lacking(self, code: str) -> str | None:
        option = {"0244": "printer", "0245": "printer", "0280": "controller", "0281": "controller"}.get(code)
        option = "modem" if "0250" <= code <= "0265" else option
        return _LACKING[option] if option and option not in self._options else None
