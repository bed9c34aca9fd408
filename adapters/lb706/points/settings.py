"""The settings of the panel itself, its logger, its printer and the LB-708 controller."""

from dataclasses import replace
from functools import partial

from adapters.lb706 import commands
from adapters.lb706.fields import Bits, DefaultPressure, Scaled, Trigger, Word
from adapters.lb706.log_pages import LONGEST_INTERVAL
from bridge.contract import Action, Choice, Flag, Level, Number, Point, Quantity

flag = partial(Flag, write=Level.SETTINGS, rare=True)
choice = partial(Choice, write=Level.SETTINGS, rare=True)
number = partial(Number, write=Level.SETTINGS, rare=True)
whole = partial(number, type="uint16")

_hectopascals = partial(number, unit="hPa", quantity=Quantity.PRESSURE)
_INVERTED = (True, False)

_LOG_STATE = Word(commands.LOG_INFO, at=2)
_LOG_FLAGS = Word(commands.LOG_INFO, commands.SET_LOG_FLAGS, at=4)
_DISPLAY = Word(*commands.DISPLAY)
_HISTORY = Word(*commands.HISTORY_VIEW)
_PRINTER = Word(*commands.PRINTER)


def grouped(group: str, *points: Point, batch: str | None = None, staged: bool = False) -> tuple[Point, ...]:
    return tuple(replace(point, group=group, batch=batch, staged=staged) for point in points)


SET_CLOCK = Action("set_clock", "Set the clock", register=1000, group="Clock", note="To the host's time.")

# fmt: off
LOGGER_POINTS = (
    *grouped(
        "Logger",
        Flag("log_active", "Logging", register=260, quantity=Quantity.RUNNING, diagnostic=True,
             wire=Bits(_LOG_STATE, 3), note="Off when the interval is 0, or the memory is full and not overwritten."),
        Flag("log_error", "Logger error", register=261, quantity=Quantity.PROBLEM, diagnostic=True,
             wire=Bits(_LOG_STATE, 2)),
        Number("log_pages", "Log pages", register=262, type="uint16", diagnostic=True, rare=True,
               wire=Scaled(Word(commands.LOG_INFO)), note="The size of the memory, in pages of 256 bytes."),
        Action("erase_log", "Erase the log", register=1040, write=Level.SERVICE, rare=True,
               wire=Trigger(Word(commands.LOG_INFO, commands.ERASE_LOG))),
    ),
    *grouped(
        "Logger",
        whole("log_interval", "Log interval", register=1020, unit="min", quantity=Quantity.DURATION, minimum=0,
              maximum=LONGEST_INTERVAL, step=1, rare=False, note="0 stops the logger.",
              wire=Scaled(Word(commands.LOG_INFO, commands.SET_LOG_INTERVAL, at=3))),
        flag("log_temperature", "Log temperature", register=1021, wire=Bits(_LOG_FLAGS, 2, values=_INVERTED)),
        flag("log_temperature_2", "Log temperature 2", register=1022, wire=Bits(_LOG_FLAGS, 8, since=(1, 28)),
             note="From firmware 1.28."),
        flag("log_humidity", "Log humidity", register=1023, wire=Bits(_LOG_FLAGS, 3, values=_INVERTED)),
        flag("log_pressure", "Log pressure", register=1024, wire=Bits(_LOG_FLAGS, 4, values=_INVERTED)),
        flag("log_overwrite", "Overwrite the oldest records", register=1025, wire=Bits(_LOG_FLAGS, 5), rare=False),
        flag("log_high_resolution", "Log to 0.01 °C", register=1026, wire=Bits(_LOG_FLAGS, 0)),
        flag("log_auto_resolution", "Log at the probe's resolution", register=1027, wire=Bits(_LOG_FLAGS, 6),
             note="Overrides `log_high_resolution`."),
        flag("log_wide_range", "Log the wide range", register=1028, wire=Bits(_LOG_FLAGS, 1),
             note="-200 to 550 °C in place of -40 to 85 °C."),
        flag("log_auto_range", "Log the probe's range", register=1029, wire=Bits(_LOG_FLAGS, 7),
             note="Overrides `log_wide_range`."),
        batch="logger",
        staged=True,  # until 0403 applies them
    ),
)

SETTING_POINTS = (
    *grouped(
        "Pressure",
        _hectopascals("default_pressure", "Default pressure", register=1050, minimum=690, maximum=1200, step=2,
                      decimals=0, rare=False, wire=DefaultPressure(Word(*commands.DEFAULT_PRESSURE)),
                      note="What a panel without a barometer computes with."),
        _hectopascals("temporary_pressure", "Temporary pressure", register=1052, minimum=750, maximum=1200, step=0.1,
                      decimals=1, readable=False, volatile=True, note="Takes the place of the default pressure.",
                      wire=Scaled(Word(commands.PRESSURE_MEASURE, commands.SET_TEMPORARY_PRESSURE), per=10)),
    ),
    *grouped(
        "Display",
        whole("auto_off", "Switch off after", register=1060, unit="s", quantity=Quantity.DURATION, minimum=0,
              maximum=1255, step=5, wire=Scaled(Word(*commands.AUTO_OFF), times=5),
              note="Counted from the last key press. 0 is never."),
    ),
    *grouped(
        "Display",
        flag("display_high_resolution", "Show 0.01 °C", register=1061, wire=Bits(_DISPLAY, 0)),
        flag("display_auto_resolution", "Show the probe's resolution", register=1062, wire=Bits(_DISPLAY, 1),
             note="Overrides `display_high_resolution`."),
        choice("display_pressure_unit", "Displayed pressure unit", register=1063, options=("hPa", "mmHg"),
               wire=Bits(_DISPLAY, 2), note="The points stay in hPa."),
        choice("display_field_3", "Display field 3", register=1064, options=("dew_point", "pressure"), rare=False,
               wire=Bits(_DISPLAY, 3)),
        choice("display_field_4", "Display field 4", register=1065, rare=False,
               options=("water_vapour", "dew_point", "clock", "pressure_unit"),
               wire=Bits(_DISPLAY, 4, 2, values=("water_vapour", "clock", "dew_point", "pressure_unit"))),
        batch="display",
    ),
    *grouped(
        "History view",
        flag("history_humidity", "History shows humidity", register=1080, wire=Bits(_HISTORY, 0)),
        flag("history_temperature", "History shows temperature", register=1081, wire=Bits(_HISTORY, 1)),
        flag("history_pressure", "History shows pressure", register=1082, wire=Bits(_HISTORY, 2)),
        flag("history_temperature_2", "History shows temperature 2", register=1083, wire=Bits(_HISTORY, 3)),
        flag("history_auto", "History shows what is logged", register=1084, wire=Bits(_HISTORY, 7),
             note="Overrides the other four."),
        batch="history",
    ),
    *grouped(
        "Printer",
        choice("printer_type", "Printer type", register=1100, options=("kafka", "kafka_r"), wire=Bits(_PRINTER, 0)),
        whole("printer_line_spacing", "Line spacing", register=1101, minimum=1, maximum=4, step=1,
              wire=Bits(_PRINTER, 1, 2, values=(1, 2, 3, 4))),
        flag("printer_probe_name", "Print the probe's type and number", register=1102, wire=Bits(_PRINTER, 3)),
        choice("printer_records_to", "With a printer, record to", register=1103,
               options=("memory_and_printer", "memory", "printer"), wire=Bits(_PRINTER, 4, 2)),
        choice("printer_date_format", "Printed date format", register=1104,
               options=("dd-mm-yyyy", "yyyy-mm-dd", "dd-mm-yy", "yy-mm-dd"), wire=Bits(_PRINTER, 6, 2)),
        batch="printer",
    ),
    *grouped(
        "LB-708 controller",
        number("setpoint", "Setpoint", register=1120, unit="°C", quantity=Quantity.TEMPERATURE, minimum=-200,
               maximum=550, step=0.01, decimals=2, rare=False,
               wire=Scaled(Word(*commands.SETPOINT), per=100, signed=True)),
        Flag("setpoint_analogue", "Setpoint is set by the analogue input", register=280, diagnostic=True, rare=True,
             wire=Bits(Word(*commands.SETPOINT, at=0), 2), note="The panel then refuses to change `setpoint`."),
    ),
)
# fmt: on
