"""Any bytes, split anywhere, against a model of the specification that shares no code with the server."""

import asyncio
import itertools
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.devices import Hub
from bridge.modbus import ModbusOutput
from bridge.modbus.connection import Connection
from bridge.settings import settings_from
from tests.support.modbus import frame

# A read-only instrument that has not answered yet, so that every reply is known.
DEVICES = {"relay": {"model": "rtt44", "port": "/no/such/port", "address": "1", "unit_id": 1}}
UNITS = (0, 1, 255)
STATUS = bytes.fromhex("0000 0000 FFFF 0000 42F6 E979")
POINTS = {*(10 * channel + offset for channel in range(1, 6) for offset in range(9)), 125, 126, 127}


class Wire(asyncio.Transport):
    def __init__(self):
        self.sent = b""
        self.closed = self.paused = False

    def write(self, data):
        self.sent += data

    def close(self):
        self.closed = True

    def is_closing(self):
        return self.closed

    def set_write_buffer_limits(self, high):
        pass

    def pause_reading(self):
        self.paused = True


async def exchange(pieces):
    """All that comes back, and whether the server closed the connection."""
    config, hub = settings_from({"devices": DEVICES}), Hub()
    hub.add(config.devices["relay"])
    gateway = ModbusOutput(hub, config)._gateway
    connection, wire = Connection(gateway, lambda _: None, lambda _: None), Wire()
    connection.connection_made(wire)
    connection.may_write = True
    for piece in pieces:
        while piece and not (wire.closed or wire.paused):
            buffer = connection.get_buffer(-1)
            taken, piece = piece[: len(buffer)], piece[len(buffer) :]
            buffer[: len(taken)] = taken
            connection.buffer_updated(len(taken))
    await asyncio.gather(*gateway.pending)
    return wire.sent, wire.closed


def split(stream):
    """The whole frames, and whether a malformed header follows them."""
    frames = []
    while len(stream) >= 6:
        transaction, protocol, length = struct.unpack_from(">HHH", stream)
        if protocol or not 2 <= length <= 254:
            return frames, True
        if len(stream) < 6 + length:
            break
        frames.append((transaction, stream[6], stream[7 : 6 + length]))
        stream = stream[6 + length :]
    return frames, False


def is_well_formed(function, body):
    first, second, _, fourth = struct.unpack(">HHHH", body.ljust(8, b"\0")[:8])
    return {
        1: len(body) == 4 and 1 <= second <= 2000,
        3: len(body) == 4 and 1 <= second <= 125,
        5: len(body) == 4 and second in (0, 0xFF00),
        6: len(body) == 4,
        15: len(body) > 4 and 1 <= second <= 1968 and body[4] == len(body) - 5 == (second + 7) // 8,
        16: len(body) > 4 and 1 <= second <= 123 and body[4] == len(body) - 5 == 2 * second,
        23: len(body) > 8 and 1 <= second <= 125 and 1 <= fourth <= 121 and body[8] == len(body) - 9 == 2 * fourth,
        43: len(body) == 3 and 1 <= first & 0xFF <= 4,
    }[{2: 1, 4: 3}.get(function, function)]


def refusal(unit, pdu):
    """The exception code that the request must get, if the specification and the map settle that."""
    function, body = pdu[0], pdu[1:]
    if unit not in UNITS:
        return 0x0A
    if function not in (1, 2, 3, 4, 5, 6, 15, 16, 23, 43) or (function == 43 and body[:1] not in (b"", b"\x0e")):
        return 0x01
    if not is_well_formed(function, body):
        return 0x03
    if function > 4:
        return None
    address, count = struct.unpack(">HH", body)
    return 0x02 if address + count > 20_000 else 0x0B if POINTS & set(range(address, address + count)) else None


def is_right(unit, request, reply):
    function = request[0]
    if code := refusal(unit, request):
        return reply == bytes([function | 0x80, code])
    if function == 43:
        return reply[:3] == request[:3] or (request[2] == 4 and reply == b"\xab\x02")
    address, count = struct.unpack_from(">HH", request, 1)
    if function in (1, 2):
        return reply == bytes([function, (count + 7) // 8]) + bytes((count + 7) // 8)
    if function in (3, 4):
        images = (STATUS[:7] + bytes([last_write]) + STATUS[8:] for last_write in (0, 2, 3, 0x0B))
        return reply in [bytes([function, 2 * count]) + i[2 * address :].ljust(250, b"\0")[: 2 * count] for i in images]
    only_markers = function in (16, 23) and reply[0] == function and (b"\xff" in request or b"\x7f" in request)
    return only_markers or reply == bytes([function | 0x80, 2]) or (function == 23 and reply == b"\x97\x0b")


words = st.sampled_from(
    [0, 1, 2, 3, 9, 10, 18, 121, 123, 124, 125, 126, 1968, 1969, 2000, 2001, 19_999, 0xFF00, 0xFFFF]
)
functions = st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16, 23, 43])


@st.composite
def block_writes(draw):
    function, size = draw(st.sampled_from([15, 16, 23])), draw(st.sampled_from([0, 1, 2, 4, 242, 243]))
    count = draw(st.just(8 * size if function == 15 else size // 2) | words)
    read = struct.pack(">HH", draw(words), draw(words)) if function == 23 else b""
    counts = struct.pack(">HHB", draw(words), count, size + draw(st.sampled_from([0, 0, 0, 1])))
    return bytes([function]) + read + counts + draw(st.sampled_from([b"\x00", b"\x01", b"\xff"])) * size


pdus = st.one_of(
    st.builds(struct.Struct(">BHH").pack, functions, words, words),
    st.builds(lambda function, body: bytes([function]) + body, functions, st.binary(max_size=12)),
    st.builds(lambda code, number: bytes([43, 14, code, number]), st.integers(0, 5), st.integers(0, 255)),
    block_writes(),
    st.binary(min_size=1, max_size=253),
)
frames = st.builds(frame, pdus, st.sampled_from([*UNITS, 1, 1, 2]), st.integers(0, 0xFFFF))
streams = st.builds(lambda whole, junk: b"".join(whole) + junk, st.lists(frames, max_size=12), st.binary(max_size=20))


def check(stream, cuts):
    pieces = [stream[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    sent, closed = asyncio.run(exchange(pieces))
    (requests, malformed), (replies, _) = split(stream), split(sent)
    assert closed == malformed
    assert sent == b"".join(frame(pdu, unit, transaction) for transaction, unit, pdu in replies)
    for transaction, unit, request in requests:
        fitting = [r for r in replies if r[:2] == (transaction, unit) and is_right(unit, request, r[2])]
        assert fitting, f"{request.hex()} is not answered by any of {replies}"
        replies.remove(fitting[0])
    assert not replies


@settings(max_examples=300)
@given(streams, st.lists(st.integers(0, 200), max_size=8).map(sorted))
def test_any_stream_split_anywhere_gets_right_replies_or_a_closed_connection(stream, cuts):
    check(stream, cuts)


@settings(max_examples=50)
@given(streams)
def test_a_stream_byte_by_byte_gets_the_same(stream):
    check(stream, range(len(stream)))


@given(st.lists(frames, max_size=12))
def test_frames_that_come_one_at_a_time_get_the_same(whole):
    check(b"".join(whole), list(itertools.accumulate(map(len, whole))))


def test_the_tail_of_a_frame_is_not_taken_for_a_read():
    stream = frame(bytes.fromhex("10 0000 0006 0C") + frame(bytes.fromhex("03 0000 0001")))
    check(stream, [len(stream) - 12])


def test_every_function_code_is_answered():
    check(b"".join(frame(bytes([function, 0, 0, 0, 1]), transaction=function) for function in range(256)), [])


@pytest.mark.parametrize(
    ("head", "size", "code"),
    [
        ("0F 0100 07B0 F6", 246, 2),
        ("0F 0100 07B1 F7", 247, 3),
        ("10 0100 007B F6", 246, 2),
        ("10 0100 0000 00", 0, 3),
        ("17 0100 007D 0100 0079 F2", 242, 2),
        ("17 0100 007E 0100 0001 02", 2, 3),
        ("17 0100 0001 0100 0000 00", 0, 3),
    ],
)
def test_the_largest_writes_are_well_formed_and_no_larger(head, size, code):
    request = bytes.fromhex(head) + bytes(size)
    assert asyncio.run(exchange([frame(request)])) == (frame(bytes([request[0] | 0x80, code])), False)
