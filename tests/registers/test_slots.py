import math
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Action, Choice, Flag, Invalid, Number, Quality, Reading, Text, Timestamp
from bridge.devices import Pulse
from bridge.registers import Slot, Unusable, point_slot
from bridge.settings.modbus import WordOrder

REAL = Number("real", "Real", register=10)
FLAG = Flag("flag", "Flag", register=10)
CHOICE = Choice("choice", "Choice", register=10, options=("low", "middle", "high"))
TEXT = Text("text", "Text", register=10, length=5)
TIME = Timestamp("time", "Time", register=10)
ACTION = Action("action", "Action", register=10)


def slot(point, order="ABCD"):
    return point_slot("unit", point, WordOrder(order))


def whole(kind):
    return Number("whole", "Whole", register=10, type=kind)


def scaled(kind, scale):
    count = int(kind[-2:]) // 16
    return Slot(device="unit", point=REAL, address=0, type=kind, count=count, order=WordOrder.ABCD, scale=scale)


def encoded(slot, value, quality=Quality.GOOD):
    data, quality = slot.encode(Reading(value, quality, 0))
    return data.hex().upper(), quality.label


@pytest.mark.parametrize(
    ("order", "real", "integer"),
    [
        ("ABCD", "42F6E979", "01020304"),
        ("CDAB", "E97942F6", "03040102"),
        ("BADC", "F64279E9", "02010403"),
        ("DCBA", "79E9F642", "04030201"),
    ],
)
def test_the_word_order_moves_32_bit_values_and_nothing_else(order, real, integer):
    cases = [(REAL, 123.456, real), (whole("int32"), 0x01020304, integer), (whole("int16"), 0x0102, "0102")]
    for point, value, data in [*cases, (TEXT, "abc", "616263000000")]:
        assert encoded(slot(point, order), value) == (data, "good")
        assert slot(point, order).decode(bytes.fromhex(data)) == value


@pytest.mark.parametrize(
    ("point", "marker"),
    [
        (REAL, "7FC00000"),
        (whole("int16"), "8000"),
        (whole("int32"), "80000000"),
        (whole("uint16"), "FFFF"),
        (whole("uint32"), "FFFFFFFF"),
        (FLAG, "FFFF"),
        (CHOICE, "FFFF"),
        (ACTION, "FFFF"),
        (TIME, "FFFFFFFF"),
        (TEXT, "FFFFFFFFFFFF"),
    ],
)
def test_no_value_is_a_marker_both_ways(point, marker):
    assert encoded(slot(point), None, Quality.ABSENT) == (marker, "absent")
    assert slot(point).decode(bytes.fromhex(marker)) is None
    for order in WordOrder:
        assert slot(point, order).decode(slot(point, order).marker) is None


def test_markers_follow_the_word_order():
    assert encoded(slot(whole("int32"), "CDAB"), None)[0] == "00008000"


@pytest.mark.parametrize("nan", ["FFFFFFFF", "FFC00000", "7F800001"])
def test_any_nan_is_the_marker(nan):
    assert slot(REAL).decode(bytes.fromhex(nan)) is None


@pytest.mark.parametrize(
    ("point", "value", "data"),
    [
        (FLAG, True, "0001"),
        (FLAG, False, "0000"),
        (CHOICE, "high", "0002"),
        (whole("int16"), -2, "FFFE"),
        (REAL, 5.1, "40A33333"),
        (TIME, datetime(2001, 9, 9, 3, 46, 40, tzinfo=timezone(timedelta(hours=2))), "3B9ACA00"),
        (TEXT, "", "000000000000"),
        (TEXT, "łąk", "C582C4856B00"),
    ],
)
def test_each_kind_has_its_encoding(point, value, data):
    assert encoded(slot(point), value) == (data, "good")
    assert slot(point).decode(bytes.fromhex(data)) == value


@pytest.mark.parametrize(
    ("point", "value"),
    [(REAL, 1e39), (whole("uint16"), 65536), (whole("uint32"), -1), (TIME, datetime(2107, 1, 1, tzinfo=UTC))],
)
def test_a_value_that_does_not_fit_is_a_marker_and_a_fault(point, value):
    assert encoded(slot(point), value) == (encoded(slot(point), None)[0], "fault")


def test_a_value_that_equals_the_marker_is_told_apart_by_its_quality():
    assert encoded(slot(whole("uint16")), 65535) == ("FFFF", "good")


def test_a_text_that_is_too_long_is_cut_between_characters_and_uncertain():
    assert encoded(slot(TEXT), "abcdeł") == ("616263646500", "uncertain")


def test_a_written_text_ends_at_its_first_zero():
    assert slot(TEXT).decode(b"ab\0\xffde") == "ab"


@pytest.mark.parametrize(
    ("kind", "scale", "value", "data"),
    [
        ("int16", 10, 21.46, "00D7"),
        ("int16", 10, -0.25, "FFFD"),
        ("int16", 100, 1.005, "0065"),
        ("int16", 10, 3276.7, "7FFF"),
        ("int16", 10, 3276.8, "8000"),
        ("uint16", 1, -0.6, "FFFF"),
        ("uint16", 0.001, 1e300, "FFFF"),
        ("int32", -100, 2.5, "FFFFFF06"),
        ("float32", 1000, 0.5, "43FA0000"),
        ("float32", 1e12, 1e300, "7FC00000"),
    ],
)
def test_a_scaled_register_is_the_value_times_the_scale_rounded(kind, scale, value, data):
    assert encoded(scaled(kind, scale), value)[0] == data


@given(st.integers(-0x7FFF, 0x7FFF), st.sampled_from([0.1, 1, 3, 10, 100, 1000]))
def test_a_scaled_register_reads_back_as_it_was_written(number, scale):
    data = number.to_bytes(2, signed=True)
    assert encoded(scaled("int16", scale), scaled("int16", scale).decode(data))[0] == data.hex().upper()


def test_a_scaled_write_has_no_binary_noise():
    assert scaled("int16", 0.1).decode(b"\x00\x03") == 30
    assert scaled("int16", 10).decode(b"\x00\x33") == 5.1


@given(st.floats(width=32, allow_nan=False), st.sampled_from(WordOrder))
def test_every_float32_reads_back_as_it_was_written(number, order):
    data, _ = slot(REAL, order).encode(Reading(number, Quality.GOOD, 0))
    assert slot(REAL, order).encode(Reading(slot(REAL, order).decode(data), Quality.GOOD, 0))[0] == data


def test_an_action_is_a_pulse():
    assert [slot(ACTION).decode(data) for data in (b"\0\0", b"\0\1")] == [Pulse.LOW, Pulse.HIGH]


@pytest.mark.parametrize(
    ("point", "number"), [(FLAG, 2), (ACTION, 2), (CHOICE, 3), (CHOICE, -1), (CHOICE, 0.5), (TIME, math.inf)]
)
def test_a_number_that_means_nothing_is_unusable(point, number):
    assert isinstance(slot(point).meaning(number), Unusable)


def test_bytes_that_are_not_text_are_unusable():
    assert isinstance(slot(TEXT).decode(b"\xff\xffabcd"), Unusable)


@pytest.mark.parametrize("point", [REAL, FLAG, CHOICE, TEXT, TIME, ACTION])
def test_no_point_takes_what_is_unusable(point):
    with pytest.raises(Invalid):
        point.parse(Unusable("register value 1"))


@pytest.mark.parametrize(
    ("order", "real", "integer"),
    [
        ("ABCD", "405EDD2F1A9FBE77", "F102030405060708"),
        ("CDAB", "BE771A9FDD2F405E", "070805060304F102"),
        ("BADC", "5E402FDD9F1A77BE", "02F1040306050807"),
        ("DCBA", "77BE9F1A2FDD5E40", "08070605040302F1"),
    ],
)
def test_64_bit_values_follow_the_word_order_and_keep_every_digit(order, real, integer):
    bits = 0xF102030405060708
    for kind, value, data in [("float64", 123.456, real), ("uint64", bits, integer), ("int64", bits - 2**64, integer)]:
        assert encoded(slot(whole(kind), order), value) == (data, "good")
        assert slot(whole(kind), order).decode(bytes.fromhex(data)) == value


@pytest.mark.parametrize(
    ("kind", "marker", "too_large"),
    [("float64", "7FF8000000000000", math.inf), ("int64", "8000000000000000", 2**63), ("uint64", "F" * 16, 2**64)],
)
def test_64_bit_values_have_markers(kind, marker, too_large):
    assert encoded(slot(whole(kind)), None, Quality.ABSENT) == (marker, "absent")
    assert encoded(slot(whole(kind)), too_large) == (marker, "fault")
    for order in WordOrder:
        assert slot(whole(kind), order).decode(slot(whole(kind), order).marker) is None


@pytest.mark.parametrize(
    ("kind", "scale", "value", "data"),
    [("int64", 10, 2**53 + 1, f"{10 * (2**53 + 1):016X}"), ("float64", 100, 1.005, "4059200000000000")],
)
def test_scaling_a_64_bit_value_loses_no_digit(kind, scale, value, data):
    assert encoded(scaled(kind, scale), value) == (data, "good")
    assert scaled(kind, scale).decode(bytes.fromhex(data)) == value
