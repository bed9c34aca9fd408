import pytest
from hypothesis import given

from adapters.rtt44.protocol import Channel, Reply, reply_parser, request
from tests.support.frames import fed_every_way, feed_in_pieces, garbage, held_bytes

# Worked out from the vendor's table, by byte number.
FRAME = (
    b"\x02"  # 1
    b"02309"  # 2-6 serial number
    b"130220---045---"  # 7-21 upper setpoints
    b"120000---035080"  # 22-36 lower setpoints
    b"57169"  # 37-41 modes
    b"068-05---2990-7"  # 42-56 temperatures
    b"WYL WLWYLZERRWY"  # 57-71 states
    b"\x03"  # 72
)
REPLY = Reply(
    "02309",
    (
        Channel(upper=130, lower=120, mode=5, temperature=68, state="off"),
        Channel(upper=220, lower=0, mode=7, temperature=-5, state="on"),
        Channel(upper=None, lower=None, mode=1, temperature=None, state="off"),
        Channel(upper=45, lower=35, mode=6, temperature=299, state="sensor_open"),
        Channel(upper=None, lower=80, mode=9, temperature=-7, state="r_off"),
    ),
)


def with_bytes(number, replacement):
    return FRAME[: number - 1] + replacement + FRAME[number - 1 + len(replacement) :]


def test_the_request_is_the_serial_number_between_stx_and_etx():
    assert request("02309") == bytes.fromhex("02 30 32 33 30 39 03")


def test_a_literal_reply():
    assert len(FRAME) == 72
    assert fed_every_way(reply_parser, FRAME) == [REPLY]


@pytest.mark.parametrize(
    ("number", "replacement"),
    [
        (2, b"A"),
        (7, b"221"),
        (7, b"-05"),
        (22, b"1-0"),
        (37, b"9"),
        (38, b"8"),
        (41, b"0"),
        (42, b"221"),
        (42, b"-26"),
        (42, b"--5"),
        (57, b"RWL"),
        (60, b"WWL"),
        (72, b"\r"),
    ],
)
def test_a_byte_that_its_place_does_not_allow_spoils_the_reply(number, replacement):
    assert reply_parser().feed(with_bytes(number, replacement)) == []


@pytest.mark.parametrize("lost", range(72))
def test_a_reply_that_lost_a_byte_is_no_reply(lost):
    assert reply_parser().feed(FRAME[:lost] + FRAME[lost + 1 :]) == []


@given(garbage(FRAME))
def test_the_parser_recovers_from_anything(pieces):
    parser = reply_parser()
    feed_in_pieces(parser, pieces)
    assert held_bytes(parser) <= 72
    assert parser.feed(FRAME) == [REPLY]
