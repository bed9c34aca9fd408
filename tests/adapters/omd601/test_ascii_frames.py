import pytest
from hypothesis import given

from adapters.omd601.ascii_frames import Answer, Data, identity_parser, reply_parser, request
from tests.support.frames import fed_every_way, feed_in_pieces, garbage, held_bytes

# Worked out from the vendor's table of frames and its legend.
REPLIES = {
    bytes.fromhex("21 30 37 0D"): Answer(address=7, accepted=True),
    bytes.fromhex("3F 33 31 0D"): Answer(address=31, accepted=False),
    bytes.fromhex("3E 2D 31 32 2E 35 0D"): Data("-12.5"),
    b">3 001234.\r": Data("3 001234."),
    b">> 001234.\r": Data("> 001234."),
    b">? 001234.\r": Data("? 001234."),
    b">E.PRET\r": Data("E.PRET"),
}


def test_literal_requests():
    assert request(1) == bytes.fromhex("23 30 31 0D")
    assert request(31, "1L-12.5") == bytes.fromhex("23 33 31 31 4C 2D 31 32 2E 35 0D")


@pytest.mark.parametrize(("frame", "reply"), REPLIES.items())
def test_literal_replies(frame, reply):
    assert fed_every_way(reply_parser, frame) == [reply]


@pytest.mark.parametrize("cut", range(1, 10))
@pytest.mark.parametrize("following", [b">56.7\r", b">0 56.7\r", b"!00\r", b"?00\r"])
def test_a_frame_cut_short_is_no_part_of_the_next(cut, following):
    assert reply_parser().feed(b">1 001234."[:cut] + following) == reply_parser().feed(following)


@pytest.mark.parametrize("frame", [b"12.5\r", b">12.5", b">12\xb5.5\r", b">12\x00.5\r", b"!0\r", b"!000\r", b"#001X\r"])
def test_these_are_no_replies(frame):
    assert reply_parser().feed(frame) == []


@pytest.mark.parametrize("start", [b"", b">", b"\x00\xff", b"\n>"])
def test_an_identity_is_any_printable_line(start):
    pieces = [bytes([byte]) for byte in start + b"OMD601, is it? 042\r"]
    assert feed_in_pieces(identity_parser(), pieces) == [Data("OMD601, is it? 042")]


def test_an_identity_is_neither_an_answer_nor_the_end_of_a_damaged_line():
    assert identity_parser().feed(b"?05\rOM\xc4601 042\r") == [Answer(address=5, accepted=False)]


@given(garbage(*REPLIES))
def test_the_parsers_recover_from_anything(pieces):
    for parser, boundary in ((reply_parser(), b""), (identity_parser(), b"\r")):
        feed_in_pieces(parser, [*pieces, boundary])
        assert held_bytes(parser) <= 82
        assert parser.feed(b">-12.5\r") == [Data("-12.5")]
