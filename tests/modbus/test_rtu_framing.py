from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.modbus.rtu.framing import LONGEST_FRAME, Frame, Framer, framed
from tests.support.frames import held_bytes
from tests.support.modbus import read_pdu, write_pdu
from tests.support.rtu import rtu

READ = bytes.fromhex("11 03 00 6B 00 03 76 87")
REPLY = bytes.fromhex("11 03 06 AE 41 56 52 43 40 49 AD")
WRITE = rtu(1, write_pdu(1100, [1, 2]))

words = st.integers(0, 0xFFFF)
registers = st.lists(words, min_size=1, max_size=20)
requests = st.one_of(
    st.builds(read_pdu, words, words, st.integers(1, 6)),
    st.builds(write_pdu, words, registers),
    registers.map(lambda values: b"\x17\0\0\0\1" + write_pdu(0, values)[1:]),
    st.sampled_from([b"\x07", b"\x11", b"\x2b\x0e\x01\x00", bytes.fromhex("0F 0013 000A 02 CD01")]),
)
replies = st.one_of(
    registers.map(lambda values: b"\x03" + write_pdu(0, values)[5:]),
    st.builds(write_pdu, words, registers).map(lambda pdu: pdu[:5]),
    st.sampled_from([b"\x83\x02", b"\x01\x01\x05", b"\x07\x6d", b"\x11\x02\x01\xff"]),
)
frames = st.builds(rtu, st.integers(1, 247), requests | replies)
cuts = st.lists(st.integers(1, 40), min_size=1, max_size=5)


def found_in(framer, data, sizes=(LONGEST_FRAME,)):
    found, turn = [], 0
    while data:
        size = sizes[turn % len(sizes)]
        found += framer.feed(data[:size], after_pause=True)
        data, turn = data[size:], turn + 1
        assert held_bytes(framer) <= 2 * LONGEST_FRAME
    return found + framer.silence()


def rtu_stream(data):
    """The fuzz target: whatever has been on the line, only sound frames come of it, and the next request is found."""
    framer = Framer()
    for frame in found_in(framer, data[1:], [1 + sum(data[:1])]):
        assert frame.data in data
        assert frame.data == rtu(frame.unit_id, frame.pdu)
    framer.clear()
    assert framer.feed(READ) == [Frame(READ, True)]
    assert framer.idle


def test_literal_frames():
    assert framed(0x11, READ[1:-2]) == READ
    assert Framer().feed(READ + REPLY) == [Frame(READ, True), Frame(REPLY, False)]


@settings(derandomize=True)  # one frame in 65536 begins with another
@given(st.lists(frames, max_size=6), cuts)
def test_frames_are_followed_however_an_adapter_cuts_and_joins_them(traffic, sizes):
    found = found_in(Framer(), b"".join(traffic) + READ, sizes)
    assert [frame.data.rstrip(b"\0") for frame in found] == [data.rstrip(b"\0") for data in (*traffic, READ)]


@given(requests, cuts)
def test_a_request_is_known_with_its_last_byte(pdu, sizes):
    framer, data = Framer(), rtu(1, pdu)
    assert framer.feed(data[: -sizes[0]]) + framer.feed(data[-sizes[0] :]) == [Frame(data, True)]
    assert framer.idle


@settings(derandomize=True)
@given(st.binary(max_size=600) | st.builds(lambda data, end: data[:-end], frames, st.integers(1, 9)), cuts)
def test_a_request_is_found_after_junk_or_a_part_of_a_frame(junk, sizes):
    framer = Framer()
    found_in(framer, junk, sizes)
    assert found_in(framer, WRITE, sizes)[-1:] == [Frame(WRITE, True)]


@settings(derandomize=True)
@given(st.integers(0, 6), cuts, st.sampled_from([None, 0, 1, 2, -1]))
def test_a_request_within_another_unit_s_data_is_not_one_even_if_that_frame_is_damaged(offset, sizes, damaged):
    outer = bytearray(rtu(9, b"\x03\x14" + (b"\x55" * offset + WRITE).ljust(20, b"\x55")))
    if damaged is not None:
        outer[damaged] ^= 0x10
    assert Frame(WRITE, True) not in found_in(Framer(), bytes(outer), sizes)


def test_no_flipped_bit_leaves_a_frame():
    for bit in range(8 * len(WRITE)):
        assert not found_in(Framer(), (int.from_bytes(WRITE) ^ 1 << bit).to_bytes(len(WRITE)))


def test_a_transceiver_s_glitches_cost_no_wait():
    framer = Framer()
    assert framer.feed(b"\xff\0" + WRITE + b"\0") == [Frame(WRITE, True)]
    assert framer.idle


def test_a_frame_outlasts_a_stalled_adapter():
    framer = Framer()
    assert found_in(framer, WRITE[:9]) == []
    assert framer.feed(WRITE[9:]) == [Frame(WRITE, True)]


def test_a_frame_of_no_known_shape_ends_with_silence():
    for pdu in (b"\x41\x01\x02", read_pdu(0, 1) + b"\x07", write_pdu(0, [1])[:5] + b"\x04\0\1"):
        assert found_in(Framer(), rtu(1, pdu)) == [Frame(rtu(1, pdu), True)]


@given(st.binary(max_size=700))
def test_any_bytes(data):
    rtu_stream(data)
