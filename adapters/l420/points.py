"""The L-420's points. `wire` is the bit of a status flag, or the command that writes the point."""

from dataclasses import replace
from functools import partial

from adapters.l420 import protocol
from adapters.l420.framing import HIGHEST_ADDRESS
from adapters.l420.options import L420Options
from adapters.l420.records import KINDS, Status
from bridge.contract import Action, Choice, Flag, Level, Number, Point, Quantity, Text

_QUANTITIES = {"lx": Quantity.ILLUMINANCE, "W/m²": Quantity.IRRADIANCE, "A": Quantity.CURRENT, "mA": Quantity.CURRENT}

_celsius = partial(Number, unit="°C", quantity=Quantity.TEMPERATURE, decimals=1)
_problem = partial(Flag, quantity=Quantity.PROBLEM, group="Status", diagnostic=True)
_running = partial(Flag, quantity=Quantity.RUNNING, group="Status", diagnostic=True)
_counts = partial(Number, type="int32", group="Converter", diagnostic=True, rare=True)
_identity = partial(Text, group="Identity", diagnostic=True, wire=protocol.IDENTIFY)
_full_scale = partial(Number, group="Identity", diagnostic=True, rare=True, wire=protocol.IDENTIFY)
_setting = partial(Number, type="uint16", step=1, write=Level.SETTINGS, group="Settings")
_address = partial(Number, type="uint16", step=1, write=Level.SERVICE, group="Addresses", rare=True)
_coefficient = partial(Number, write=Level.SERVICE, volatile=True, group="Calibration", rare=True)
_service = partial(Action, write=Level.SERVICE, rare=True)

# fmt: off
IN_METER_UNITS = (
    Number("value", "Value", register=10, group="Measurement", note="The mean of the last `averaging` conversions"),
    Number("minimum", "Minimum", register=12, group="Measurement", note="Of the same conversions"),
    Number("maximum", "Maximum", register=14, group="Measurement", note="Of the same conversions"),
    Number("full_scale", "Full scale", register=18, group="Measurement", diagnostic=True, note="Of the range in use"),
    _full_scale("full_scale_0", "Full scale of range 0", register=140),
    _full_scale("full_scale_1", "Full scale of range 1", register=142),
    _full_scale("full_scale_2", "Full scale of range 2", register=144),
)

STATUS_FLAGS = (
    _problem("over_range", "Over range", register=30, wire=Status.OVER_RANGE, diagnostic=False,
             note="In at least one of the conversions"),
    _running("zeroing_detector", "Zeroing the detector", register=31, wire=Status.ZEROING_DETECTOR, rare=True),
    _running("zeroing_system", "Zeroing the system", register=32, wire=Status.ZEROING_SYSTEM),
    _problem("ke_out_of_range", "KE out of range", register=33, wire=Status.KE_OUT_OF_RANGE),
    _problem("kl_out_of_range", "KL out of range", register=34, wire=Status.KL_OUT_OF_RANGE, rare=True),
    _problem("dac0_out_of_range", "DAC0 out of range", register=35, wire=Status.DAC0_OUT_OF_RANGE, rare=True),
    _running("loop_on", "Current loop on", register=36, wire=Status.LOOP_ON, rare=True),
)

COEFFICIENTS = (  # in the order in which they are saved
    _coefficient("calibration_dac0", "Loop zero (DAC0)", register=1100, wire=protocol.DAC0,
                 type="uint32", minimum=0x3800, maximum=0x5000, step=1, note="The `loop_dac` that gives 4 mA"),
    _coefficient("calibration_ke", "Measurement gain (KE)", register=1102, wire=protocol.KE, minimum=1, maximum=2),
    _coefficient("calibration_kl", "Loop gain (KL)", register=1104, wire=protocol.KL, minimum=0.8125, maximum=2.3125),
    _coefficient("calibration_temperature", "Calibration temperature (TKAL)", register=1106, wire=protocol.TKAL,
                 minimum=9.9, maximum=35, step=0.1, unit="°C", quantity=Quantity.TEMPERATURE, decimals=1,
                 note="Rounded to the meter's steps of 0.107 °C"),
)

_OTHERS = (
    _celsius("temperature", "Meter temperature", register=16, group="Measurement"),
    _running("loop_forced", "Loop current forced", register=37, rare=True),
    _counts("adc", "Converter reading", register=50, note="The mean, in counts"),
    _counts("adc_system_zero", "System zero", register=52, note="In counts"),
    _counts("adc_detector_zero", "Detector zero", register=54, note="In counts"),
    _celsius("zeroing_temperature", "Temperature at system zeroing", register=56, group="Converter",
             diagnostic=True, rare=True),

    _identity("serial_number", "Serial number", register=125, length=5),
    _identity("firmware", "Firmware", register=128, length=16),
    Number("year", "Year of manufacture", register=136, wire=protocol.IDENTIFY, type="uint16", group="Identity",
           diagnostic=True, rare=True),
    Choice("kind", "Kind of meter", register=137, wire=protocol.IDENTIFY, group="Identity", diagnostic=True,
           options=tuple(kind.name for kind in KINDS.values())),
    _identity("type_name", "Type", register=150, length=40),
    _identity("maker", "Maker", register=170, length=40, rare=True),
    _identity("maker_address", "Maker's address", register=190, length=200, rare=True),

    _setting("range", "Range", register=1000, wire=protocol.RANGE, minimum=0, maximum=2, volatile=True,
             note="Until the power goes"),
    _setting("default_range", "Range at power-on", register=1001, wire=protocol.DEFAULT_RANGE, minimum=0, maximum=2),
    _setting("averaging", "Averaging", register=1002, wire=protocol.CONVERSIONS, minimum=1, maximum=64,
             note="Conversions of 160 ms each"),

    _service("save_calibration", "Save the calibration", register=1110, wire=protocol.SAVE_CALIBRATION,
             group="Calibration", note="Stores the four coefficients in EEPROM"),
    _service("save_system_zero", "Save the system zero", register=1111, wire=protocol.SAVE_SYSTEM_ZERO,
             group="Calibration", note="From firmware 2.0.0003"),

    Action("zero_system", "Zero the system", register=1200, wire=protocol.ZERO_SYSTEM, group="Zeroing",
           note="The amplifier and converter, on the range in use"),
    _service("zero_detector", "Zero the detector", register=1201, wire=protocol.ZERO_DETECTOR, group="Zeroing",
             note="The dark current, on the range in use. Cover the detector first"),

    Number("loop_dac", "Loop current (DAC)", register=1300, wire=protocol.LOOP_DAC, type="uint32",
           minimum=0x3800, maximum=0x18000, step=1, write=Level.SERVICE, volatile=True, group="Current loop",
           rare=True, note="In counts. A write forces it for `loop_hold`"),
    _service("release_loop", "Release the loop", register=1302, wire=protocol.MODE, group="Current loop",
             note="Ends a forced current early"),

    _address("sonbus_address", "SONBUS address", register=1400, wire=protocol.SONBUS_ADDRESS,
             minimum=0, maximum=HIGHEST_ADDRESS, address_space="l420", note="Change the device's `address` to match"),
    _address("modbus_address", "Modbus address", register=1401, wire=protocol.MODBUS_ADDRESS, minimum=1, maximum=247,
             address_space="modbus", note="The meter's own, which the bridge does not use"),
)
# fmt: on

POINTS = tuple(sorted((*IN_METER_UNITS, *STATUS_FLAGS, *COEFFICIENTS, *_OTHERS), key=lambda point: point.register))


def in_unit(point: Point, unit: str) -> Point:
    return replace(point, unit=unit, quantity=_QUANTITIES.get(unit))


def tailor(point: Point, options: L420Options) -> Point:
    return in_unit(point, options.unit) if options.unit and point in IN_METER_UNITS else point
