import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.ports.echo import EchoFilter

REQUEST, REPLY = b"020001FD\r\n", b"020001:0000\r\n"


@pytest.mark.parametrize("echo", [REQUEST, b""])
@given(size=st.integers(1, 30))
def test_the_reply_alone_is_left_however_the_bytes_are_split(echo, size):
    stream, echoes = echo + REPLY, EchoFilter()
    echoes.expect(REQUEST)
    assert b"".join(echoes.strip(stream[at : at + size]) for at in range(0, len(stream), size)) == REPLY


def test_the_late_echo_of_a_request_without_a_reply_is_not_the_next_reply():
    echoes = EchoFilter()
    echoes.expect(b"\x101")
    echoes.expect(b"@\x05")
    assert echoes.strip(b"\x101@\x05`\x05") == b"`\x05"
