"""What a point is a measure of, and the units that each quantity comes in."""

import unicodedata
from enum import auto
from typing import Self

from bridge.contract.fields import Keyword, fold


class Quantity(Keyword):
    """For outputs that can make use of it."""

    TEMPERATURE = auto()
    HUMIDITY = auto()
    PRESSURE = auto()
    ILLUMINANCE = auto()
    IRRADIANCE = auto()
    CURRENT = auto()
    DURATION = auto()
    PROBLEM = auto()
    RUNNING = auto()
    VOLTAGE = auto()
    FREQUENCY = auto()
    POWER = auto()
    APPARENT_POWER = auto()
    REACTIVE_POWER = auto()
    POWER_FACTOR = auto()
    ENERGY = auto()
    REACTIVE_ENERGY = auto()
    BATTERY = auto()
    VOLUME = auto()
    WATER = auto()
    GAS = auto()
    FLOW = auto()
    MASS = auto()
    DISTANCE = auto()
    SPEED = auto()
    WIND_SPEED = auto()
    WIND_DIRECTION = auto()
    PRECIPITATION = auto()
    PRECIPITATION_INTENSITY = auto()
    MOISTURE = auto()
    CONDUCTIVITY = auto()
    PH = auto()
    CARBON_DIOXIDE = auto()
    SOUND_PRESSURE = auto()

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        return super()._missing_(_OTHER_NAMES.get(fold(str(value)), value))


_OTHER_NAMES = {
    "weight": "mass",
    "length": "distance",
    "flowrate": "flow",
    "volumeflowrate": "flow",
    "rain": "precipitation",
    "co2": "carbon_dioxide",
}

# Each of these units tells its quantity.
_UNITS = {
    Quantity.TEMPERATURE: "°C °F K",
    Quantity.PRESSURE: "mPa Pa hPa kPa MPa mbar cbar bar atm mmHg inHg inH₂O psi",
    Quantity.ILLUMINANCE: "lx",
    Quantity.IRRADIANCE: "W/m²",
    Quantity.CURRENT: "µA mA A kA",
    Quantity.DURATION: "µs ms s min h d",
    Quantity.VOLTAGE: "µV mV V kV",
    Quantity.FREQUENCY: "mHz Hz kHz MHz GHz",
    Quantity.POWER: "mW W kW MW GW",
    Quantity.APPARENT_POWER: "mVA VA kVA MVA",
    Quantity.REACTIVE_POWER: "mvar var kvar Mvar",
    Quantity.ENERGY: "mWh Wh kWh MWh GWh J kJ MJ GJ cal kcal Mcal Gcal",
    Quantity.REACTIVE_ENERGY: "varh kvarh",
    Quantity.VOLUME: "mL L m³ ft³ gal CCF MCF",
    Quantity.FLOW: "mL/s mL/min L/s L/min L/h m³/s m³/min m³/h ft³/min gal/min gal/h gal/d",
    Quantity.MASS: "µg mg g kg t oz lb",
    Quantity.DISTANCE: "µm mm cm m km in ft yd mi",
    Quantity.SPEED: "mm/s m/s m/min km/h in/s ft/s mph kn",
    Quantity.PRECIPITATION_INTENSITY: "mm/h mm/d in/h in/d",
    Quantity.CONDUCTIVITY: "µS/cm mS/cm S/cm",
    Quantity.PH: "pH",
    Quantity.SOUND_PRESSURE: "dBA",
}
_QUANTITY_OF = {unit: quantity for quantity, units in _UNITS.items() for unit in units.split()}
_WITHOUT_QUANTITY = "% ° ppm ppb dB dBm rpm VAh kVAh Ah mAh g/m³ mg/m³ µg/m³ m² cd/m²"
_OTHER_SPELLINGS = {
    "°C": "degC ºC celsius",
    "°F": "degF ºF fahrenheit",
    "°": "deg degrees",
    "lx": "lux",
    "L": "ltr litre litres liter liters",
    "m³": "cbm",
    "L/min": "lpm",
    "gal/min": "gpm",
    "km/h": "kph kmh",
    "kn": "knots",
    "lb": "lbs",
    "s": "sec",
    "h": "hr",
    "dBA": "dB(A)",
}
# Other units, which differ from one above by their letter case alone.
_LOOK_ALIKES = {"S", "mS", "µS", "G", "T", "H", "M", "mM", "µM", "kN", "pA", "MV", "MA", "Mg", "ML", "k"}


def proper_unit(unit: str) -> str:
    """`m3` is `m³`, `KWH` is `kWh` and `lux` is `lx`. A unit that is unknown, or in doubt as `mw` is, stays."""
    unit = unit.strip().replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}")
    meant = _SPELLINGS.get(_plain(unit).lower(), set())
    if len(meant) > 1:
        meant = {each for each in meant if _plain(each) == _plain(unit)}
    return next(iter(meant)) if meant and unit not in _LOOK_ALIKES else unit


def quantity_of(unit: str | None, *, total: bool = False) -> Quantity | None:
    """None where the unit leaves it open, as `%` does. A `total` of volume is taken for a water meter's."""
    quantity = _QUANTITY_OF.get(proper_unit(unit or ""))
    return Quantity.WATER if total and quantity is Quantity.VOLUME else quantity


def _plain(unit: str) -> str:
    """As a keyboard without ², µ and ℃ gives it."""
    letters = unicodedata.normalize("NFKC", unit).replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(letter for letter in letters if letter not in " ^*·⋅")


def _spellings() -> dict[str, set[str]]:
    spellings: dict[str, set[str]] = {}
    for unit in (*_QUANTITY_OF, *_WITHOUT_QUANTITY.split()):
        for typed in (unit, *_OTHER_SPELLINGS.get(unit, "").split()):
            spellings.setdefault(_plain(typed).lower(), set()).add(unit)
    return spellings


_SPELLINGS = _spellings()
