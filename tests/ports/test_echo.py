import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Echo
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


def exchange(echoes, request, arriving, **shape):
    echoes.expect(request, **shape)
    reply = b"".join(echoes.strip(bytes([byte])) for byte in arriving)
    echoes.conclude(answered=bool(reply))
    return reply


@pytest.mark.parametrize("echoing", [False, True])
def test_other_exchanges_tell_whether_a_reply_that_equals_its_request_is_the_echo(echoing):
    echoes, write = EchoFilter(), bytes.fromhex("01 06 0001 0003 980B")
    assert exchange(echoes, REQUEST, REQUEST * echoing + REPLY) == REPLY

    assert exchange(echoes, write, write * echoing + write, mirrored=True) == write
    assert exchange(echoes, write, write * echoing, mirrored=True) == b""


def test_one_damaged_echo_does_not_make_the_next_a_reply():
    echoes = EchoFilter()
    exchange(echoes, REQUEST, REQUEST + REPLY)
    exchange(echoes, REQUEST, REQUEST.replace(b"F", b"G") + REPLY)
    assert exchange(echoes, b"W\r", b"W\r", mirrored=True) == b""


def test_a_reply_may_quote_its_request():
    assert exchange(EchoFilter(), b"V\r", b"12.3 V\r") == b"12.3 V\r"


def test_a_known_echo_is_found_after_any_junk():
    echoes = EchoFilter()
    exchange(echoes, REQUEST, REQUEST + REPLY)
    assert exchange(echoes, REQUEST, b"x020" + REQUEST + REPLY) == REPLY


def test_without_an_echo_nothing_is_dropped():
    echoes = EchoFilter()
    echoes.mode = Echo.FALSE
    assert exchange(echoes, REQUEST, REQUEST) == REQUEST
