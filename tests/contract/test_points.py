import math
import struct
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Action, Choice, Flag, Invalid, Level, Number, Text, Timestamp, shortest_float32

SETPOINT = Number("setpoint", "Setpoint", register=1000, minimum=-200, maximum=5500, step=0.1, unit="°C")
COUNT = Number("count", "Count", register=1002, type="uint16", minimum=1, maximum=64)
PRESSURE = Number("pressure", "Pressure", register=1004, minimum=690, maximum=1200, step=2)
SWITCH = Flag("switch", "Switch", register=1006)
FIELD = Choice("field", "Field", register=1007, options=("dew_point", "clock", "10"))
NAME = Text("name", "Name", register=1010, length=4, pattern="[!-~]*", expected="ASCII without spaces")
DISPLAY = Text("display", "Display", register=1020, length=6)
TIME = Timestamp("time", "Time", register=1030)
RESET = Action("reset", "Reset", register=1032)


@pytest.mark.parametrize(
    ("point", "raw", "value"),
    [
        (SETPOINT, "21,5", 21.5),
        (SETPOINT, " 021.50\r\n", 21.5),
        (SETPOINT, "−5", -5.0),
        (SETPOINT, 5.099999904632568, 5.1),
        (SETPOINT, "0,250", 0.3),
        (SETPOINT, "1e3", 1000.0),
        (COUNT, "010", 10),
        (COUNT, 8.0, 8),
        (PRESSURE, 1013, 1014.0),
        (SWITCH, " ON ", True),
        (SWITCH, False, False),
        (SWITCH, 0, False),
        (FIELD, " Dew_Point", "dew_point"),
        (FIELD, 10, "10"),
        (NAME, " Lab1 \n", "Lab1"),
        (DISPLAY, "  12\n", "  12"),
        (DISPLAY, 12.5, "12.5"),
        (TIME, "2026-01-31T13:00:00.5+01:00", datetime(2026, 1, 31, 12, tzinfo=UTC)),
        (RESET, "press ", "PRESS"),
    ],
)
def test_values_are_taken_as_people_type_them(point, raw, value):
    parsed = point.parse(raw)
    assert (parsed, type(parsed)) == (value, type(value))


@pytest.mark.parametrize(
    ("point", "raw", "cause"),
    [
        (SETPOINT, "5500.1", "out of range: expected -200 to 5500 °C"),
        (SETPOINT, "1,250", "decimals or thousands"),
        (SETPOINT, "", "expected a number"),
        (SETPOINT, "1_0", "expected a number"),
        (SETPOINT, True, "expected a number"),
        (SETPOINT, None, "expected a number"),
        (SETPOINT, math.nan, "expected a number"),
        (SETPOINT, "1e999", "too large"),
        (COUNT, 5.5, "whole number"),
        (SWITCH, 2, "on or off"),
        (FIELD, "1", "one of: dew_point, clock, 10"),
        (NAME, "a b", "ASCII without spaces"),
        (NAME, "abcde", "at most 4"),
        (DISPLAY, "1\r#003", "printable"),
        (DISPLAY, None, "expected text"),
        (TIME, "2026-01-31 12:00", "with its offset"),
        (RESET, "1", "PRESS"),
    ],
)
def test_a_wrong_value_is_refused_with_the_cause(point, raw, cause):
    with pytest.raises(Invalid, match=cause):
        point.parse(raw)


@given(
    st.sampled_from([SETPOINT, COUNT, PRESSURE, SWITCH, FIELD, NAME, DISPLAY, TIME]),
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.integers(), max_size=2),
)
def test_whatever_is_taken_is_a_value_that_the_point_holds(point, raw):
    with suppress(Invalid):
        value = point.parse(raw)
        assert point.holds(value)
        assert point.parse(value) == value


@given(st.floats(width=32, allow_nan=False))
def test_the_shortest_decimal_is_the_same_float32(number):
    assert struct.pack("f", shortest_float32(number)) == struct.pack("f", number)


def test_a_float32_loses_its_binary_tail():
    assert shortest_float32(5.099999904632568) == 5.1


def test_each_level_allows_those_below_it():
    allowed = {level.value: [needed.value for needed in Level if level.allows(needed)] for level in Level}
    assert allowed == {"none": [], "settings": ["settings"], "service": ["settings", "service"]}
