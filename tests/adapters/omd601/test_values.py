import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.omd601.values import Shown, TimeDisplay, decode_number, decode_shown, encode_for_display, encode_number
from bridge.contract import Invalid


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("7", 7),
        ("001234.", 1234),
        ("   12.5", 12.5),
        ("12.5   ", 12.5),
        (".001234", 0.001234),
        ("-0012.5", -12.5),
        ("  -12.5", -12.5),
        ("-  12.5", -12.5),
        ("00-12.5", -12.5),
        ("+12.5", 12.5),
    ],
)
def test_a_number_may_be_padded_and_have_its_point_anywhere(text, number):
    assert decode_number(text) == number


@pytest.mark.parametrize(
    "text", ["", " ", ".", "-", "------", "E.PRET", "1.2.3", "1e5", "nan", "1-2", "12 5", "1_0", "12345678901"]
)
def test_anything_else_is_no_number(text):
    assert decode_number(text) is None


@pytest.mark.parametrize("text", ["0 12.5", "1 12.5", "0 -12.5", "0  -12.5", "3 ", "0 .5"])
def test_a_relay_character_is_never_read_as_a_digit(text):
    assert decode_number(text) is None


@pytest.mark.parametrize(
    ("characters", "relay_1", "relay_2"),
    [("048<PTpt", False, False), ("159=QUqu", True, False), ("26:>RVrv", False, True), ("37;?SWsw", True, True)],
)
def test_relay_characters(characters, relay_1, relay_2):
    for character in characters:
        assert decode_shown(f"{character} -012.5") == Shown(relay_1=relay_1, relay_2=relay_2, text="-012.5")


@pytest.mark.parametrize("data", ["0012.5", "  12.5", "- 12.5", "A 12.5", "X 12.5", ""])
def test_data_without_a_relay_character_is_not_the_shown_value(data):
    assert decode_shown(data) is None


@pytest.mark.parametrize(
    ("display", "text", "seconds"),
    [
        ("23.59", " 02.30", 9000),
        ("9.59.9", "1.02.3", 62.3),
        ("59.59", "0012.30", 750),
        ("59.59", "- 0.30", -30),
        ("99.59", "99.59", 5999),
        ("59.99", "12.75", 12.75),
        ("59.59", "12.75", None),
        ("59.59", "12.3", None),
        ("59.59", "1230.", None),
        ("9.59.9", "1.02", None),
    ],
)
def test_a_time_display_gives_seconds(display, text, seconds):
    assert decode_number(text, TimeDisplay(display)) == seconds


@pytest.mark.parametrize(
    ("number", "in_seven", "in_five"),
    [
        (0, "0", "0"),
        (250, "250", "250"),
        (5.1, "5.1", "5.1"),
        (1234.5678, "1234.57", "1235"),
        (-998.56, "-998.56", "-999"),
        (-1.005, "-1.005", "-1.01"),
        (9.99999999, "10", "10"),
        (0.00123, "0.00123", "0.001"),
    ],
)
def test_a_parameter_is_rounded_to_fit(number, in_seven, in_five):
    assert (encode_number(number, 7), encode_number(number, 5)) == (in_seven, in_five)


@pytest.mark.parametrize(
    ("number", "problem"), [(0.0004, "small"), (-0.004, "small"), (99999.5, "large"), (-10000, "large")]
)
def test_a_parameter_that_would_lose_its_meaning_is_refused(number, problem):
    with pytest.raises(Invalid, match=f"too {problem}"):
        encode_number(number, 5)


@given(st.floats(-999, 9999).filter(lambda number: abs(number) >= 0.01), st.sampled_from([5, 7]))
def test_a_parameter_reads_back_as_it_was_sent(number, width):
    text = encode_number(number, width)
    assert len(text) <= width
    assert decode_number(text) == pytest.approx(number, abs=0.5)
    assert encode_number(decode_number(text), width) == text


@pytest.mark.parametrize(
    ("number", "decimals", "text"),
    [
        (42, None, "    42"),
        (-21.5, None, "  -21.5"),
        (3.14159265, None, "3.14159"),
        (999999, None, "999999"),
        (-1e-9, None, "     0"),
        (21, 2, "  21.00"),
        (21.55, 0, "    22"),
        (12345.678, 3, "12345.7"),
    ],
)
def test_a_number_fills_the_display_from_the_right(number, decimals, text):
    assert encode_for_display(number, decimals) == text
