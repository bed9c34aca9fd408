"""The OMD601's points: every menu item that has a code.

A row is: key, label, register, code (or select/set codes), place in the front panel's menu.
"""

from typing import Any

from adapters.omd601.options import ADDRESSES, BAUDS
from adapters.omd601.rows import Wire, action, choice, group, identity, number, reading, text, whole
from adapters.omd601.values import LONGEST_TEXT
from bridge.contract import Flag, Level, Point

EVERYDAY: dict[str, Any] = {"rare": False}
SIX_POSITIONS = (-99_999, 999_999)
FILTER_CONSTANTS = (0.00001, 9999)

# fmt: off
SOURCES = {"off": "ZAK.", "channel_a": "KAN.A", "channel_b": "KAN.B", "filtered_a": "F. A", "filtered_b": "F. B",
           "math": "MAT.F."}
SHOWN = {label: panel for label, panel in SOURCES.items() if label != "off"}
QUANTITIES = {"count": "CIT.", "frequency": "FREK.", "phase": "FAZE", "duty_high_to_period": "S.H/T",
              "duty_high_to_low": "S.H/L"}
FILTERS = {"off": "VYP.", "exponential": "EXP.", "every_nth": "N-TA", "dead_band": "NECI.", "rounding": "ZAOK."}
NUMBER_FORMATS = {"no_decimals": "0000.", "one_decimal": "000.0", "two_decimals": "00.00", "three_decimals": "0.000",
                  "floating_point": "PL. T."}
TIME_FORMATS = {"hours_minutes": "23.59", "minutes_seconds_tenths": "9.59.9", "minutes_seconds": "59.59",
                "long_minutes_seconds": "99.59", "seconds_hundredths": "59.99"}
FORMATS = NUMBER_FORMATS | TIME_FORMATS
COLOUR_DIGITS = {"green": "2", "red": "1", "orange": "3"}

VALUE = reading("value", "Value", 10, "1X")
MEASUREMENTS = group(
    "Measurements",
    VALUE,
    reading("channel_a", "Channel A", 12, "1x"),
    reading("channel_b", "Channel B", 14, "2x"),
    reading("math", "Maths result", 16, "9x"),
    reading("minimum", "Minimum", 18, "1M"),
    reading("maximum", "Maximum", 20, "2M"),
    Flag("relay_1", "Relay 1", register=22, wire=Wire(select="1X"), note="Comes with `value`."),
    Flag("relay_2", "Relay 2", register=23, wire=Wire(select="1X"), note="Comes with `value`."),
    reading("tare_value", "Tare value", 126, "2T", rare=True),
)

IDENTITY = group(
    "Identity",
    identity("serial_number", "Identification and serial number", 200, "1Y", LONGEST_TEXT),
    identity("configuration", "Hardware configuration", 240, "1Z", LONGEST_TEXT),
    diagnostic=True,
)

RESETS = group(
    "Resets and presets",
    action("reset_counter_a", "Reset counter A", 1000, "1N", "VST./NUL./N. C.A", **EVERYDAY),
    action("reset_counter_b", "Reset counter B", 1001, "2N", "VST./NUL./N. C.B", **EVERYDAY),
    action("reset_sum", "Reset sum", 1002, "3N", "VST./NUL./N.SUM."),
    action("reset_min_max", "Reset minimum and maximum", 1003, "3M", "VST./NUL./N. M.M.", **EVERYDAY),
    action("tare", "Tare", 1004, "3T", "", outdates=("tare_value",), **EVERYDAY),
    action("clear_tare", "Clear tare", 1005, "1T", "VST./NUL./N.TAR.", outdates=("tare_value",), **EVERYDAY),
    number("preset_counter_a", "Preset counter A", 1010, "5N", "", SIX_POSITIONS, volatile=True),
    text("date", "Date", 1012, "6N", "", length=6, pattern="(0[1-9]|[12][0-9]|3[01])(0[1-9]|1[0-2])[0-9]{2}",
         expected="a date as DDMMYY, such as 310126", volatile=True, note="DDMMYY. Too long for MessBus."),
)

INPUTS = group(
    "Inputs",
    choice("measuring_mode", "Measuring mode", 1020, "4Z", "VST./KONF./M.MOD",
           {"single": "SING.LE", "up_down": "UP/D.W", "dual": "DUAL", "quadrature": "QVAD.R", "stopwatch": "STOP.KY"}),
    choice("measuring_time", "Measuring time", 1021, "6Z", "VST./KONF./M.DOB.",
           dict.fromkeys(("0.05s", "0.5s", "1s", "2s", "5s", "10s", "20s", "50s"), "")),
    choice("stopwatch_start", "Stopwatch start", 1022, "1m", "VST./KONF./M.STA.",
           {"always": "STAL.", "contact": "KONT.", "edge_a": "HR. A", "start_stop_reset": "St.S.N."}),
    choice("reset_input", "Reset input", 1023, "2m", "VST./KONF./M. NUL.", {"enabled": "POVOL", "disabled": "VYP."}),
    choice("backup", "Backup at power-off", 1024, "3m", "VST./KONF./ZAL.", {"enabled": "POV.", "disabled": "ZAK."}),
    choice("divider", "Divider", 1025, "7Q", "VST./KONF./DEL.",
           dict.fromkeys(("1", "10", "60", "100", "1000", "3600"), "")),
    choice("input_filter", "Input filter", 1026, "2Z", "VST./KONF./FILT.",
           {"off": "OFF", "2kHz": "2.k", "1kHz": "1.k", "500Hz": "500.", "200Hz": "200.", "100Hz": "100.",
            "65Hz": "65.", "55Hz": "55.", "45Hz": "45.", "20Hz": "20.", "10Hz": "10."}),
    choice("min_max_source", "Minimum and maximum source", 1027, "4M", "VST./KONF./M.M. V.", SOURCES),
    choice("hold_input", "Hold input", 1028, "5m", "VST./POM.V./B.HLD.", {"disabled": "ZAK.", "enabled": "POV."}),
    choice("hold_mode", "Hold mode", 1029, "4m", "VST./POM.V./M.HLD.",
           {"display": "DISP.", "display_and_outputs": "D.RS.A.", "everything": "VSE", "password": "HESL."}),
)

CHANNEL_A = group(
    "Channel A",
    choice("channel_a_input", "Channel A input", 1040, "9I", "KAN./KAN.A/VST.A", QUANTITIES),
    number("channel_a_scale", "Channel A scale", 1042, "1J/1I", "KAN./KAN.A/NAST./CONS."),
    number("channel_a_offset", "Channel A offset", 1044, "2J/2I", "KAN./KAN.A/NAST./POSU."),
    choice("channel_a_filter", "Channel A filter", 1046, "3I", "KAN./KAN.A/FILT./F.MOD", FILTERS),
    number("channel_a_filter_constant", "Channel A filter constant", 1048, "4J/4I", "KAN./KAN.A/FILT./CONS.",
           FILTER_CONSTANTS),
    choice("channel_a_format", "Channel A format", 1050, "7I", "KAN./KAN.A/ZOBR.", FORMATS),
    choice("channel_a_overflow", "Channel A on overflow", 1051, "1o", "KAN./KAN.A/PRET./MI.MA.",
           {"reset": "NUL.", "stop": "STOP", "error": "CHYB."}),
    choice("channel_a_threshold_mode", "Channel A at its threshold", 1052, "2o", "KAN./KAN.A/PRET./M.HOD.",
           {"off": "ZAK.", "reset_above": "n.NAD", "stop_above": "S.NAD", "reset_below": "n.POD",
            "stop_below": "S.POD"}),
    number("channel_a_threshold", "Channel A threshold", 1054, "3p/3o", "KAN./KAN.A/PRET./HODN."),
)

CHANNEL_B = group(
    "Channel B",
    choice("channel_b_input", "Channel B input", 1060, "9i", "KAN./KAN.B/VST.B", {"off": "VYP.", **QUANTITIES}),
    number("channel_b_scale", "Channel B scale", 1062, "1j/1i", "KAN./KAN.B/NAST./CONS."),
    number("channel_b_offset", "Channel B offset", 1064, "2j/2i", "KAN./KAN.B/NAST./POSU."),
    choice("channel_b_filter", "Channel B filter", 1066, "3i", "KAN./KAN.B/FILT./F.MOD", FILTERS),
    number("channel_b_filter_constant", "Channel B filter constant", 1068, "4j/4i", "KAN./KAN.B/FILT./CONS.",
           FILTER_CONSTANTS),
    choice("channel_b_format", "Channel B format", 1070, "7i", "KAN./KAN.B/ZOBR.", FORMATS),
)

MATHS = group(
    "Maths",
    choice("math_operation", "Maths operation", 1080, "5P", "KAN./MAT.F./FCE",
           {"off": "VYP.", "a": "A", "b": "B", "a_plus_b": "A+B", "a_minus_b": "A-B", "a_times_b": "A*B",
            "a_over_b": "A/B", "deviation": "Chyb."}),
    choice("math_function", "Maths function", 1081, "6P", "KAN./MAT.F./MAT.F.",
           {"off": "VYP.", "polynomial": "POL.", "inverse_polynomial": "IPOL.", "logarithm": "LOG."}),
    number("math_constant_a", "Maths constant A", 1082, "1R/1Q", "KAN./MAT.F./C. A"),
    number("math_constant_b", "Maths constant B", 1084, "2R/2Q", "KAN./MAT.F./C. B"),
    number("math_constant_c", "Maths constant C", 1086, "3R/3Q", "KAN./MAT.F./C. C"),
    number("math_constant_d", "Maths constant D", 1088, "4R/4Q", "KAN./MAT.F./C. D"),
    number("math_constant_e", "Maths constant E", 1090, "5R/5Q", "KAN./MAT.F./C. E"),
    number("math_constant_f", "Maths constant F", 1092, "6R/6Q", "KAN./MAT.F./C. F"),
    choice("math_format", "Maths format", 1094, "7P", "KAN./MAT.F./ZOBR.", FORMATS),
)


def _limit(n: int, base: int, types: dict[str, str]) -> tuple[Point, ...]:
    key, name, menu = f"limit_{n}", f"Limit {n}", f"VyST./LIM./LIM.{n}"
    return group(
        name,
        number(key, name, base, f"{n}K/{n}L", f"{menu}/MEZ", **EVERYDAY),
        number(f"{key}_hysteresis", f"{name} hysteresis", base + 2, f"{n}G/{n}H", f"{menu}/HYS.", (0, 9999)),
        whole(f"{key}_delay", f"{name} delay", base + 4, f"{n}D/{n}C", f"{menu}/CAS", 999),
        choice(f"{key}_source", f"{name} source", base + 5, f"{n}f", f"{menu}/VST.", SOURCES),
        choice(f"{key}_type", f"{name} type", base + 6, f"{n}t", f"{menu}/TYP", types),
        choice(f"{key}_contact", f"{name} contact", base + 7, f"{n}F", f"{menu}/MOD",
               {"closes": "SPIN.", "opens": "ROZP."}),
    )


LIMITS = (
    *_limit(1, 1100, {"hysteresis": "HYST.", "from_to": "OD.DO", "dosing": "DAVK."}),
    *_limit(2, 1120, {"hysteresis": "HYST.", "from_to": "OD.DO"}),
)

ANALOGUE_OUTPUT = group(
    "Analogue output",
    number("analogue_minimum", "Analogue output minimum", 1160, "1B/1A", "VyST./ANAL./A.MIN"),
    number("analogue_maximum", "Analogue output maximum", 1162, "2B/2A", "VyST./ANAL./A.MAX"),
    choice("analogue_source", "Analogue output source", 1164, "4A", "VyST./ANAL./A.VST.", SOURCES),
    choice("analogue_type", "Analogue output type", 1165, "3A", "VyST./ANAL./A.TYP",
           dict.fromkeys(("0-20mA", "4-20mA", "0-5mA", "0-2V", "0-5V", "0-10V"), "")),
)

DISPLAY = group(
    "Display",
    choice("brightness", "Brightness", 1180, "8r", "VyST./DISP./NAST./JAS",
           dict.fromkeys(("0%", "10%", "20%", "30%", "40%", "80%", "100%"), ""), **EVERYDAY),
    choice("display_source", "Permanent display", 1181, "2r", "VyST./DISP./NAST./TRV.",
           {**SHOWN, "minimum": "MIN.", "maximum": "MAX."}),
    choice("temporary_display", "Temporary display", 1182, "4r", "VyST./DISP./NAST./DOC.",
           {**SHOWN, "sum": "SUMA", "tare": "TARA", "limit_1": "LIM.1", "limit_2": "LIM.2"}),
    choice("enter_key", "Enter key", 1183, "7r", "VyST./DISP./NAST./ENTE",
           {"off": "VYP.", "tare": "TARA", "start_stop": "St.St.", "temporary_display": "ZOBR.",
            "reset_counter": "N.CIT."}),
    choice("language", "Language", 1184, "1r", "SERV./JAZ.", {"czech": "CES.", "english": "ANGL."}),
)

REMOTE_DISPLAY = group(
    "Remote display",
    number("display_number", "Display number", 1200, "9D", "", SIX_POSITIONS, outdates=("display_text",),
           note="Shown right-aligned.", approximate=True, **EVERYDAY),
    choice("display_colour", "Display colour", 1202, "9C", "", dict.fromkeys(COLOUR_DIGITS, ""),
           outdates=("display_colours",), note="Of all six positions.", **EVERYDAY),
    whole("display_leds", "Display LEDs", 1203, "9L", "", 255, note="A bit for each LED."),
    whole("display_blinking", "Display blinking", 1204, "9B", "", 255, note="A bit for each position."),
    text("display_text", "Display text", 1210, "9D", "", length=12, pattern=r'(?:[ -"$-\-/-~]\.?){0,6}',
         expected="up to six printable ASCII characters other than #, each of which a dot may follow",
         outdates=("display_number",), note="Six characters, each of which a dot may follow.", **EVERYDAY),
    text("display_colours", "Display colours", 1216, "9C", "", length=6, pattern="[123]{6}",
         expected="six digits: 1 for red, 2 for green, 3 for orange", outdates=("display_colour",),
         note="A digit for each position: 1 red, 2 green, 3 orange."),
    volatile=True,
)

SERVICE_POINTS = group(
    "Service",
    choice("baud", "Baud rate", 1300, "3P", "VyST./DATA/BAUD", dict.fromkeys(map(str, BAUDS), "")),
    whole("address", "Address", 1301, "4P", "VyST./DATA/ADR.", ADDRESSES[-1]),
    choice("protocol", "Protocol", 1302, "2P", "VyST./DATA/PROT.",
           {"ascii": "ASCI", "messbus": "M.BUS", "serial": "SER.", "read": "Cti"}),
    whole("password", "Menu password", 1303, "4N", "SERV./N.HES.", 9999, secret=True),
    number("code_1p", "Unnamed setting 1P", 1310, "1P", "", outdates=("channel_a_offset",),
           note="Meaning unknown; listed with channel A's offset."),
    whole("code_8w", "Unnamed setting 8W", 1312, "8W", "", 6, outdates=("brightness",),
          note="Meaning unknown; listed with the brightness."),
    text("code_8i", "Unnamed setting 8i", 1313, "8i", "VyST./DATA/Prik.", length=2, pattern='[ -"$-~]{2}',
         expected="two printable ASCII characters other than #", note="Meaning unknown; takes two characters."),
    write=Level.SERVICE,
)
# fmt: on

POINTS = (
    *MEASUREMENTS,
    *IDENTITY,
    *RESETS,
    *INPUTS,
    *CHANNEL_A,
    *CHANNEL_B,
    *MATHS,
    *LIMITS,
    *ANALOGUE_OUTPUT,
    *DISPLAY,
    *REMOTE_DISPLAY,
    *SERVICE_POINTS,
)
