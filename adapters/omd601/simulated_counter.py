"""The inside of a simulated OMD601, whatever its protocol. Its codes are its own, not the point table's."""

import math
import re
from collections.abc import Callable

IDENTITY = {"1Y": "OMD601 v.042, 05071516", "1Z": "2 relays, analogue output"}
ERROR_TEXT = "E.PRET"
OVERFLOW = 10_000

# fmt: off
# The code that sets a number: the one that selects it, its limits, and its value at first.
NUMBERS = {
    "1I": ("1J", -999, 9999, 1), "2I": ("2J", -999, 9999, 0), "4I": ("4J", 0.00001, 9999, 2),
    "1i": ("1j", -999, 9999, 1), "2i": ("2j", -999, 9999, 0), "4i": ("4j", 0.00001, 9999, 2),
    "3o": ("3p", -999, 9999, 9999), "1P": (None, -999, 9999, 0),
    "1Q": ("1R", -999, 9999, 0), "2Q": ("2R", -999, 9999, 0), "3Q": ("3R", -999, 9999, 0),
    "4Q": ("4R", -999, 9999, 0), "5Q": ("5R", -999, 9999, 1), "6Q": ("6R", -999, 9999, 0),
    "1L": ("1K", -999, 9999, 1000), "1H": ("1G", 0, 9999, 10), "1C": ("1D", 0, 999, 0),
    "2L": ("2K", -999, 9999, 5000), "2H": ("2G", 0, 9999, 10), "2C": ("2D", 0, 999, 0),
    "1A": ("1B", -999, 9999, 0), "2A": ("2B", -999, 9999, 9999),
    "4P": (None, 0, 31, 0), "4N": (None, 0, 9999, 0),
}
WHOLE_NUMBERS = ("1C", "2C", "4P", "4N")
# The code that sets a choice: how many options it has, and which is chosen at first.
CHOICES = {
    "4Z": (5, 2), "6Z": (8, 2), "1m": (4, 0), "2m": (2, 0), "3m": (2, 0), "7Q": (6, 0), "2Z": (11, 0), "4M": (6, 1),
    "5m": (2, 0), "4m": (4, 0),
    "9I": (5, 0), "1o": (3, 0), "2o": (5, 0), "3I": (5, 0), "7I": (10, 0), "9i": (6, 2), "3i": (5, 0), "7i": (10, 1),
    "5P": (8, 3), "6P": (4, 0), "7P": (10, 1),
    "1f": (6, 1), "1t": (3, 0), "1F": (2, 0), "2f": (6, 1), "2t": (2, 0), "2F": (2, 0),
    "3P": (9, 4), "2P": (4, 0), "4A": (6, 1), "3A": (6, 1),
    "2r": (7, 0), "4r": (9, 1), "7r": (5, 0), "8r": (7, 6), "8W": (7, 6), "1r": (2, 1),
}
# fmt: on
_BYTE = "1?[0-9]?[0-9]|2[0-4][0-9]|25[0-5]"
_DECIMAL = r"-?[0-9]+\.?[0-9]*"
VOLATILE = {"9D": r"(?:[^.]\.?){1,6}", "9C": "[123]{6}", "9L": _BYTE, "9B": _BYTE, "6N": "[0-9]{6}"}
_SELECTED_NUMBERS = {select: code for code, (select, *_) in NUMBERS.items() if select}
_MEASUREMENTS = ("1X", "1x", "2x", "9x", "1M", "2M", "2T")


class SimulatedCounter:
    """Counts parts on input A and measures a frequency on input B. Filters, delays and hysteresis have no effect."""

    def __init__(self) -> None:
        self.settings: dict[str, float] = {code: row[-1] for table in (NUMBERS, CHOICES) for code, row in table.items()}
        self.texts: dict[str, str] = {}  # by code: what the remote display shows, the date, and 8i
        self.identity = dict(IDENTITY)
        self.input_a = 1234.0
        self.input_b = 50.0
        self.tare = 0.0
        self.minimum, self.maximum = 12.0, 4321.0
        self.selected: str | None = None  # at first, the displayed value without the relays
        self.actions: list[str] = []  # the latest, oldest first

    def power_cycle(self) -> None:
        self.selected = None
        self.texts = {code: text for code, text in self.texts.items() if code not in VOLATILE}
        if self.settings["3m"]:
            self.input_a = 0

    def count(self, frequency: float) -> None:
        self.input_a, self.input_b = (self.input_a + 1) % OVERFLOW, frequency
        self._note_extremes()

    def obey(self, code: str, parameter: str) -> bool:
        """Whether the command is taken."""
        if parameter:
            return self._set(code, parameter)
        if code in (*_MEASUREMENTS, *_SELECTED_NUMBERS, *IDENTITY):
            self.selected = code
            return True
        return self._act(code)

    def data(self) -> str:
        code = self.selected
        if code in IDENTITY:
            return self.identity[code]
        if code in _SELECTED_NUMBERS:
            return f"{self.settings[_SELECTED_NUMBERS[code]]:.5f}".rstrip("0").rjust(7)
        if code == "1X":
            return f"{chr(0x30 + self._relay('1') + 2 * self._relay('2'))} {self._text(self._displayed())}"
        return self._text(code or self._displayed())

    def _set(self, code: str, parameter: str) -> bool:
        if code in VOLATILE or code == "8i":
            if taken := bool(re.fullmatch(VOLATILE.get(code, ".."), parameter)):
                self.texts[code] = parameter
            return taken
        if not re.fullmatch("[0-9]+" if code in (*CHOICES, *WHOLE_NUMBERS) else _DECIMAL, parameter):
            return False
        number = float(parameter)
        if code == "5N":
            self.input_a = number
        elif (code in CHOICES and number < CHOICES[code][0]) or (
            code in NUMBERS and NUMBERS[code][1] <= number <= NUMBERS[code][2]
        ):
            self.settings[code] = number
        else:
            return False
        return True

    def _act(self, code: str) -> bool:
        match code:
            case "1N":
                self.input_a = 0
            case "2N":
                self.input_b = 0
            case "3N":
                pass  # no code shows the sum
            case "3M":
                self.minimum = self.maximum = self._source("4M")
            case "3T":
                self.tare += self._measurement("1x")
            case "1T":
                self.tare = 0
            case _:
                return False
        self.actions = [*self.actions[-99:], code]
        return True

    def _note_extremes(self) -> None:
        value = self._source("4M")
        self.minimum, self.maximum = min(self.minimum, value), max(self.maximum, value)

    def _displayed(self) -> str:
        return ("1x", "2x", "1x", "2x", "9x", "1M", "2M")[int(self.settings["2r"])]

    def _source(self, code: str) -> float:
        """The measurement that a choice of source names."""
        selected = (None, "1x", "2x", "1x", "2x", "9x")[int(self.settings[code])]
        return self._measurement(selected) if selected else 0.0

    def _relay(self, limit: str) -> bool:
        reached = bool(self.settings[f"{limit}f"]) and self._source(f"{limit}f") >= self.settings[f"{limit}L"]
        return reached != bool(self.settings[f"{limit}F"])

    def _measurement(self, code: str) -> float:
        a = self.input_a * self.settings["1I"] + self.settings["2I"] - self.tare
        b = self.input_b * self.settings["1i"] + self.settings["2i"]
        quotient = a / b if b else math.inf
        result = (0, a, b, a + b, a - b, a * b, quotient, quotient - 1)[int(self.settings["5P"])]
        return {"1x": a, "2x": b, "9x": result, "1M": self.minimum, "2M": self.maximum, "2T": self.tare}[code]

    def _text(self, code: str) -> str:
        number = self._measurement(code)
        if not -99_999 <= number <= 999_999:
            return ERROR_TEXT
        text = _FORMATS[int(self.settings[{"2x": "7i", "9x": "7P"}.get(code, "7I")])](abs(number))
        return ("-" * (number < 0) + text).rjust(7) if len(text) < 10 else ERROR_TEXT


def _minutes(seconds: float) -> str:
    return f"{seconds // 60:.0f}.{int(seconds % 60):02}"


_FORMATS: tuple[Callable[[float], str], ...] = (
    "{:#.0f}".format,
    "{:.1f}".format,
    "{:.2f}".format,
    "{:.3f}".format,
    lambda number: f"{number:.5f}"[:7],
    lambda seconds: _minutes(seconds / 60),
    lambda seconds: f"{_minutes(seconds)}.{int(seconds * 10 % 10)}",
    _minutes,
    _minutes,
    "{:.2f}".format,
)
