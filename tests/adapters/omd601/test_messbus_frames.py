import pytest
from hypothesis import given

from adapters.omd601.messbus_frames import Answer, Bcc, Damaged, Data, Ready, ReplyParser, call, command, data_request
from tests.support.frames import fed_every_way, feed_in_pieces, garbage, held_bytes

# Worked out from the vendor's table of frames and its legend. For the check character:
# 65 ^ 31 = 54, ^ 32 = 66, ^ 2E = 48, ^ 35 = 7D, ^ 03 = 7E; and without the start, 7E ^ 65 = 1B.
DATA = bytes.fromhex("65 31 32 2E 35 03 7E")
REPLIES = [
    (Bcc.WITH_START, DATA, Data(5, "12.5")),
    (Bcc.WITHOUT_START, bytes.fromhex("65 31 32 2E 35 03 1B"), Data(5, "12.5")),
    (Bcc.WITH_START, bytes.fromhex("7F 37 03 4B"), Data(31, "7")),
    (Bcc.WITH_START, bytes.fromhex("70 70 20 37 03 14"), Data(16, "p 7")),
    (Bcc.WITH_START, bytes.fromhex("65 05"), Ready(5)),
    (Bcc.WITH_START, bytes.fromhex("10 31"), Answer.ACK),
    (Bcc.WITH_START, bytes.fromhex("15"), Answer.NAK),
]


def parser():
    return ReplyParser(Bcc.WITH_START, 5)


def test_literal_requests():
    assert (data_request(5), call(5)) == (bytes.fromhex("65 05"), bytes.fromhex("45 05"))
    # 02 ^ 24 = 26, ^ 30 = 16, ^ 35 = 23, ^ 31 = 12, ^ 4C = 5E, ^ 37 = 69, ^ 03 = 6A
    assert command(5, "1L7", Bcc.WITH_START) == bytes.fromhex("02 24 30 35 31 4C 37 03 6A")
    assert command(5, "1L7", Bcc.WITHOUT_START) == bytes.fromhex("02 24 30 35 31 4C 37 03 68")


@pytest.mark.parametrize(("bcc", "frame", "reply"), REPLIES)
def test_literal_replies(bcc, frame, reply):
    assert fed_every_way(lambda: ReplyParser(bcc, 5), frame) == [reply]


@pytest.mark.parametrize("bit", range(8))
@pytest.mark.parametrize("place", range(len(DATA)))
def test_no_flipped_bit_gives_data(place, bit):
    flipped = DATA[:place] + bytes([DATA[place] ^ 1 << bit]) + DATA[place + 1 :]
    assert not any(isinstance(reply, Data) for reply in parser().feed(flipped))


def test_a_check_character_is_never_taken_for_a_nak():
    assert parser().feed(bytes.fromhex("70 70 20 36 03 15")) == [Data(16, "p 6")]
    assert parser().feed(bytes.fromhex("20 36 03 15")) == [Damaged()]


def test_a_frame_that_lost_its_check_character_does_not_spoil_the_next():
    assert parser().feed(DATA[:-1] + DATA) == [Damaged(), Data(5, "12.5")]


@given(garbage(*(frame for _, frame, _ in REPLIES)))
def test_the_parser_recovers_from_anything(pieces):
    fed = parser()
    feed_in_pieces(fed, [*pieces, b"\x00"])
    assert held_bytes(fed) <= 82
    assert fed.feed(DATA) == [Data(5, "12.5")]
