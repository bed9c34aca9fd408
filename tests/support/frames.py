"""The ways in which a frame can reach a parser."""

from hypothesis import strategies as st


def fed_every_way(new_parser, frame, junk=b"\x00\xff\x80noise"):
    """What a parser makes of `frame`, which must be the same whole, byte by byte, after junk and after half of it."""
    whole = new_parser().feed(frame)
    assert feed_in_pieces(new_parser(), [bytes([byte]) for byte in frame]) == whole
    assert new_parser().feed(junk + frame) == whole
    assert new_parser().feed(junk + frame[: len(frame) // 2] + frame) == whole
    assert new_parser().feed(frame + junk) == whole
    return whole


def feed_in_pieces(parser, pieces):
    return [frame for piece in pieces for frame in parser.feed(piece)]


def held_bytes(parser):
    """The size of a parser's buffers."""
    return sum(len(value) for value in vars(parser).values() if isinstance(value, bytes | bytearray))


def garbage(*frames):
    """Lists of pieces: random bytes mixed with parts of real frames, which reach deeper into a parser."""
    parts = st.builds(
        lambda frame, start, end: frame[start % len(frame) :][:end],
        st.sampled_from(frames),
        st.integers(min_value=0),
        st.integers(min_value=1, max_value=max(map(len, frames))),
    )
    return st.lists(st.binary(max_size=100) | parts, max_size=20)
