"""What can only be read: measurements, identity, health and the time."""

from functools import partial

from adapters.lb706.commands import BAROMETER_INFO, LB701_INFO, LB754_INFO, MORE_PANEL_INFO, PANEL_INFO
from adapters.lb706.fields import Bits, Field, Month, Release, Scaled, Word
from bridge.contract import Choice, Flag, Number, Point, Quantity, Text, Timestamp

_measured = partial(Number, group="Measurements")
_celsius = partial(_measured, unit="°C", quantity=Quantity.TEMPERATURE)
_detail = partial(Flag, diagnostic=True, rare=True)
_problem = partial(Flag, diagnostic=True, quantity=Quantity.PROBLEM)
_error = partial(_problem, group="Measurement errors", rare=True)
_text = partial(Text, diagnostic=True, rare=True)
_choice = partial(Choice, diagnostic=True, rare=True)
_code = partial(Number, type="uint16", diagnostic=True, rare=True)


def _panel(at: int) -> Word:
    return Word(PANEL_INFO, at=at)


def _lb701(at: int) -> Word:
    return Word(LB701_INFO, at=at)


def _lb754(at: int) -> Word:
    return Word(LB754_INFO, at=at)


def _barometer(at: int) -> Word:
    return Word(BAROMETER_INFO, at=at)


def _probe_flag(bit: int) -> tuple[Field, ...]:
    return Bits(_lb701(1), bit), Bits(_lb754(1), bit)


# fmt: off
MEASUREMENT_POINTS: tuple[Point, ...] = (
    _celsius("temperature", "Temperature", register=10, decimals=2),
    _celsius("temperature_2", "Temperature 2", register=12, decimals=2, note="LB-754 only."),
    _measured("humidity", "Humidity", register=14, unit="%", quantity=Quantity.HUMIDITY, decimals=1),
    _celsius("dew_point", "Dew point", register=16, decimals=1),
    _measured("water_vapour", "Water vapour", register=18, unit="ppm", decimals=0, note="By volume."),
    _measured("pressure", "Pressure", register=20, unit="hPa", quantity=Quantity.PRESSURE, decimals=1,
              note="Without a barometer it is the default or temporary pressure, and `uncertain`."),
    _error("temperature_error", "Temperature error", register=30),
    _error("temperature_2_error", "Temperature 2 error", register=31),
    _error("humidity_error", "Humidity error", register=32),
    _error("dew_point_error", "Dew point error", register=33),
    _error("water_vapour_error", "Water vapour error", register=34),
    _error("pressure_error", "Pressure error", register=35),
    _detail("pressure_substituted", "Pressure is not measured", register=36, group="Measurement errors"),
)

PANEL_POINTS: tuple[Point, ...] = (
    Text("serial_number", "Serial number", register=125, length=5, group="Panel", diagnostic=True,
         wire=Field(_panel(5))),
    Text("firmware", "Firmware", register=130, length=7, group="Panel", diagnostic=True, wire=Release(_panel(2))),
    _text("compatible_firmware", "Compatible with firmware", register=134, length=7, group="Panel",
          wire=Release(_panel(3))),
    _problem("config_memory_error", "Configuration memory fault", register=140, group="Panel", wire=Bits(_panel(4), 4)),
    _problem("user_config_error", "User settings corrupt", register=141, group="Panel", wire=Bits(_panel(4), 5)),
    _problem("factory_config_error", "Factory settings corrupt", register=142, group="Panel", wire=Bits(_panel(4), 6)),
    _detail("user_config_checked", "User settings self-tested", register=143, group="Panel", wire=Bits(_panel(4), 7)),
    _detail("factory_config_checked", "Factory settings self-tested", register=144, group="Panel",
            wire=Bits(_panel(4), 3)),
    _detail("supports_lb701", "Takes an LB-701", register=150, group="Panel", wire=Bits(_panel(6), 0)),
    _detail("supports_barometer", "Has a barometer", register=151, group="Panel", wire=Bits(_panel(6), 1)),
    _detail("supports_lb754", "Takes an LB-754", register=152, group="Panel", wire=Bits(_panel(6), 2)),
    _detail("simple_keypad", "Has the simple keypad", register=153, group="Panel", wire=Bits(_panel(6), 15)),
    _detail("supports_printer", "Takes a printer", register=154, group="Panel", wire=Bits(Word(MORE_PANEL_INFO), 0),
            note="From firmware 1.24."),
    _detail("supports_modem", "Takes a modem", register=155, group="Panel", wire=Bits(Word(MORE_PANEL_INFO), 1),
            note="From firmware 1.24."),
    _problem("lb754_module_missing", "LB-754 module missing", register=156, group="Panel", rare=True,
             wire=Bits(_lb754(0), 3)),
)

# Read with every poll.
PROBE_POINTS: tuple[Point, ...] = (
    Choice("probe", "Probe", register=170, options=("unplugged", "lb701", "lb754"), group="Probe", diagnostic=True),
    _problem("probe_missing", "Probe missing", register=171, group="Probe"),
    Text("probe_serial_number", "Probe serial number", register=172, length=5, group="Probe", diagnostic=True,
         wire=(Field(_lb701(3)), Field(_lb754(3)))),
    _code("probe_version", "Probe version", register=175, group="Probe", wire=(Scaled(_lb701(2)), Scaled(_lb754(2)))),
    Text("probe_calibrated", "Probe calibrated", register=176, length=7, group="Probe", diagnostic=True,
         wire=(Month(_lb701(5), 1993), Month(_lb754(5), 2001)), note="Year and month, as in `2008-03`."),
    _choice("probe_temperature_sensor", "Temperature sensor", register=180, group="Probe",
            options=("unknown", "pt100", "pt1000", "pt10", "reference"),
            wire=(Bits(_lb701(4), 4, 4, values=("unknown", "pt100", "pt1000"), otherwise="unknown"),
                  Bits(_lb754(4), 0, 8, values=("reference", "pt1000", "pt100", "pt10"), otherwise="unknown"))),
    _choice("probe_humidity_sensor", "Humidity sensor", register=181, group="Probe", note="LB-701 only.",
            options=("unknown", "type_1", "type_2"), wire=(Bits(_lb701(4), 0, 4, otherwise="unknown"),)),
    _problem("probe_calibration_error", "Probe calibration corrupt", register=190, group="Probe", wire=_probe_flag(8)),
    _problem("probe_memory_error", "Probe memory fault", register=191, group="Probe", wire=_probe_flag(9)),
    _detail("probe_calibration_checked", "Probe calibration self-tested", register=192, group="Probe",
            wire=_probe_flag(11)),
    _detail("probe_wide_range", "Probe has the wide range", register=193, group="Probe", wire=_probe_flag(14),
            note="-200 to 550 °C."),
    _detail("probe_high_resolution", "Probe resolves 0.01 °C", register=194, group="Probe", wire=_probe_flag(15)),
    _detail("probe_humidity_off", "Humidity channel off", register=195, group="Probe", wire=(Bits(_lb701(1), 12),),
            note="LB-701 only."),
    _detail("probe_temperature_off", "Temperature channel off", register=196, group="Probe",
            wire=(Bits(_lb701(1), 13),), note="LB-701 only."),
    _detail("probe_psychrometer", "Probe is a psychrometer", register=197, group="Probe", wire=(Bits(_lb754(1), 2),),
            note="LB-754 only."),
    _detail("probe_dedicated", "Probe is tied to one panel", register=198, group="Probe", wire=(Bits(_lb754(1), 3),),
            note="LB-754 only. Its calibration holds only with the panel on which it was made."),
    _detail("probe_therm_0", "Probe flag Therm0", register=199, group="Probe", wire=(Bits(_lb754(1), 12),),
            note="LB-754 only. The vendor does not explain it."),
    _detail("probe_therm_1", "Probe flag Therm1", register=200, group="Probe", wire=(Bits(_lb754(1), 13),),
            note="LB-754 only. The vendor does not explain it."),
)

BAROMETER_POINTS: tuple[Point, ...] = (
    _problem("barometer_missing", "Barometer module missing", register=220, group="Barometer",
             wire=Bits(_barometer(0), 3)),
    _choice("barometer_sensor", "Barometer sensor", register=221, options=("unknown", "XCX-BARO", "PXM-1000", "XCX-15"),
            group="Barometer", wire=Bits(_barometer(2), 0, 8, otherwise="unknown")),
    _text("barometer_calibrated", "Barometer calibrated", register=222, length=7, group="Barometer",
          wire=Month(_barometer(3), 2001), note="Year and month."),
    _code("barometer_calibration_points", "Barometer calibration points", register=226, group="Barometer",
          wire=Bits(_barometer(1), 6, 2)),
    _detail("barometer_compensated", "Barometer is compensated", register=227, group="Barometer",
            wire=Bits(_barometer(1), 4)),
)

CLOCK_POINTS: tuple[Point, ...] = (
    Timestamp("clock", "Clock", register=240, group="Clock", diagnostic=True, rare=True,
              note="As it was when last read."),
    Number("clock_offset", "Clock offset", register=242, unit="s", decimals=0, group="Clock", diagnostic=True,
           note="Positive if the panel is ahead of the host."),
    _problem("clock_error", "Clock fault", register=244, group="Clock", rare=True),
    _problem("clock_unset", "Clock not set", register=245, group="Clock"),
)
# fmt: on
