import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.omd601 import ADAPTER
from tests.support.frames import garbage


def simulator(*, drift=False, **keys):
    return ADAPTER.simulator(ADAPTER.options(port="simulated", **keys), drift=drift)


def test_a_setting_is_stored_and_moves_the_relay():
    assert simulator().receive(b"#001L2000.5\r#001K\r#00\r#001X\r#00\r") == [
        b"!00\r",
        b"!00\r",
        b"> 2000.5\r",
        b"!00\r",
        b">0   1234.\r",
    ]


@pytest.mark.parametrize(
    "command", [b"1L10000", b"1L1234.567", b"1L", b"1Lx", b"1C1.5", b"8r7", b"9L256", b"1N1", b"7X"]
)
def test_a_wrong_command_is_refused(command):
    assert simulator().receive(b"#00%b\r" % command) == [b"?00\r"]


def test_a_power_cycle_loses_the_selection_and_the_display_but_no_setting():
    unit = simulator()
    unit.receive(b"#009DHELLO\r#001L5\r#001K\r")
    unit.power_cycle()

    assert unit.receive(b"#00\r") == [b">  1234.\r"]
    assert (unit.counter.texts, unit.counter.settings["1L"]) == ({}, 5)


def test_it_follows_a_new_address_and_is_lost_at_a_new_baud_rate():
    assert simulator().receive(b"#004P7\r#001X\r#071X\r#073P5\r#071X\r") == [b"!00\r", b"!07\r", b"!07\r"]


def test_it_counts_only_with_drift():
    units = simulator(drift=True), simulator()
    for unit in units:
        unit.tick()
    assert [unit.counter.input_a for unit in units] == [1235, 1234]


@given(garbage(b"#001L-12.5\r", b"#007I6\r#00\r", b"@\x05\x02$001X\x03L`\x05"), st.booleans())
def test_it_survives_anything(pieces, messbus):
    unit = simulator(protocol="messbus" if messbus else "ascii")
    for piece in [*pieces, b"\x00"]:
        unit.receive(piece)
    assert unit.receive(b"@\x05" if messbus else b"#001X\r") == [b"`\x05" if messbus else b"!00\r"]
