import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.l420 import protocol
from adapters.l420.protocol import Mode, Reply
from adapters.l420.records import Identity, Result, to_celsius, to_counts
from adapters.l420.samples import identity_samples, result_samples
from bridge.contract import ABSENT, FAULT, UNKNOWN, uncertain
from tests.support.frames import fed_every_way, feed_in_pieces, garbage, held_bytes

ADDRESS = 0x1668  # the start and stop bytes

# Worked out from the vendor's tables, by byte number.
RESULT_FRAME = bytes.fromhex(
    "68 4000 84 06 6816"
    "00"  # 7 mode
    "40"  # 8 status
    "3333a340 0000a040 00001641"  # 9 mean, minimum, maximum
    "16"  # 21 conversions
    "02"  # 22 kind
    "68166800 feffffff 16000000"  # 23 converter, its system zero and detector zero
    "00c00000"  # 35 DAC
    "0003"  # 39 temperature
    "10400000 0000c03f 0000a03f 80020000"  # 41 DAC0, KE, KL, TKAL
    "00002041"  # 57 full scale
    "0002"  # 61 temperature at zeroing
    "16"
)
RESULT = Result(0x40, 5.1, 5.0, 9.375, 22, 2, 0x681668, -2, 22, 0xC000, 768, 0x4010, 1.5, 1.25, 640, 10.0, 512)
IDENTITY_FRAME = (
    bytes.fromhex("68 4700 81 06 6816 00")
    + b"L-420/V/10k/E/0\0SONOPAN\0\0Bia\xb3ystok\0\0\0\0\x001.0.0\0"
    + bytes.fromhex("02 00002041 00007a44 00000000 6816 db07 16")
)
IDENTITY = Identity("L-420/V/10k/E/0", "SONOPAN", "Białystok", "1.0.0", 2, (10.0, 1000.0, 0.0), 5736, 2011)
SAVED = "00400000 0000c03f 0000a03f 80020000"

EXCHANGES = [
    (protocol.IDENTIFY, (), "68 0800 01 06 6816 16", IDENTITY_FRAME.hex(), IDENTITY),
    (protocol.SONBUS_ADDRESS, (), "68 0800 02 06 6816 16", "68 0b00 82 06 6816 00 6816 16", ADDRESS),
    (protocol.MODBUS_ADDRESS, (247,), "68 0900 03 06 6816 f7 16", "68 0a00 83 06 6816 00 f7 16", 247),
    (protocol.RESULTS, (), "68 0800 04 06 6816 16", RESULT_FRAME.hex(), RESULT),
    (protocol.RANGE, (0,), "68 0900 05 06 6816 00 16", "68 0a00 85 06 6816 00 00 16", 0),
    (protocol.DEFAULT_RANGE, (), "68 0800 06 06 6816 16", "68 0a00 86 06 6816 00 02 16", 2),
    (protocol.CONVERSIONS, (22,), "68 0900 07 06 6816 16 16", "68 0a00 87 06 6816 00 16 16", 22),
    (protocol.ZERO_DETECTOR, (1,), "68 0900 08 06 6816 01 16", "68 0a00 88 06 6816 00 01 16", 1),
    (protocol.ZERO_SYSTEM, (), "68 0800 09 06 6816 16", "68 0a00 89 06 6816 00 00 16", 0),
    (protocol.MODE, (3,), "68 0900 0a 06 6816 03 16", "68 0900 8a 06 6816 03 16", ()),
    (protocol.LOOP_DAC, (0x18000,), "68 0c00 0b 06 6816 00800100 16", "68 0d00 8b 06 6816 03 00800100 16", 0x18000),
    (protocol.DAC0, (), "68 0900 0c 06 6816 01 16", "68 0e00 8c 06 6816 01 01 00380000 16", 0x3800),
    (protocol.KE, (1.1,), "68 0d00 0c 06 6816 02 cdcc8c3f 16", "68 0e00 8c 06 6816 01 02 cdcc8c3f 16", 1.1),
    (protocol.KL, (), "68 0900 0c 06 6816 03 16", "68 0e00 8c 06 6816 01 03 0000503f 16", 0.8125),
    (protocol.TKAL, (0x317,), "68 0d00 0c 06 6816 04 17030000 16", "68 0e00 8c 06 6816 01 04 17030000 16", 0x317),
    (
        protocol.SAVE_CALIBRATION,
        (0x4000, 1.5, 1.25, 640),
        f"68 1800 0d 06 6816 {SAVED} 16",
        f"68 1900 8d 06 6816 01 {SAVED} 16",
        (0x4000, 1.5, 1.25, 640),
    ),
    (protocol.SAVE_SYSTEM_ZERO, (), "68 0800 0e 06 6816 16", "68 0800 8e 06 6816 16", ()),
]
REPLIES = [bytes.fromhex(reply) for *_, reply, _ in EXCHANGES]
GOOD_RESULT = [Reply(ADDRESS, Mode.NORMAL, RESULT)]


def with_bytes(frame, number, replacement):
    return frame[:number] + replacement + frame[number + len(replacement) :]


def results_in(data):
    return protocol.RESULTS.reply_parser().feed(data)


@pytest.mark.parametrize("exchange", EXCHANGES, ids=lambda exchange: exchange[0].subject)
def test_a_literal_request_and_its_reply(exchange):
    command, values, request, reply, body = exchange
    frame = bytes.fromhex(reply)

    assert command.request(ADDRESS, *values) == bytes.fromhex(request)
    assert fed_every_way(command.reply_parser, frame) == [Reply(ADDRESS, frame[7] if len(frame) > 8 else None, body)]
    assert command.reply_parser().feed(b"".join(other for other in REPLIES if other != frame)) == []
    assert command.reply_parser().feed(bytes.fromhex(request)) == []


def test_the_error_frame_answers_only_the_command_that_it_names():
    error = bytes.fromhex("68 0a00 7f 06 6816 01 0e 16")

    assert fed_every_way(protocol.SAVE_SYSTEM_ZERO.reply_parser, error) == [Reply(ADDRESS, Mode.CALIBRATION, None)]
    assert results_in(error) == []


@pytest.mark.parametrize(
    ("number", "replacement"),
    [
        (0, "69"),
        (1, "41"),
        (3, "04"),
        (4, "05"),
        (7, "04"),  # no such mode
        (13, "00002041"),  # a minimum above the maximum
        (21, "00"),
        (21, "41"),
        (22, "05"),
        (39, "0004"),  # more than ten bits
        (63, "17"),
    ],
)
def test_a_byte_that_its_place_does_not_allow_spoils_the_results(number, replacement):
    assert results_in(with_bytes(RESULT_FRAME, number, bytes.fromhex(replacement))) == []


@pytest.mark.parametrize(
    ("command", "reply"),
    [
        (protocol.RANGE, "68 0a00 85 06 0100 00 03 16"),
        (protocol.CONVERSIONS, "68 0a00 87 06 0100 00 00 16"),
        (protocol.ZERO_SYSTEM, "68 0a00 89 06 0100 00 02 16"),
        (protocol.RANGE, "68 0b00 85 06 0100 00 01 00 16"),
        (protocol.IDENTIFY, IDENTITY_FRAME.replace(b"SONOPAN", b"SONO\0AN").hex()),
        (protocol.IDENTIFY, with_bytes(IDENTITY_FRAME, 53, b"\x05").hex()),
        (protocol.IDENTIFY, with_bytes(IDENTITY_FRAME, 57, b"\xc1").hex()),
    ],
)
def test_a_reply_that_cannot_be_right_is_none(command, reply):
    assert command.reply_parser().feed(bytes.fromhex(reply)) == []


def test_a_frame_cut_short_neither_hides_the_next_nor_borrows_its_bytes():
    earlier = with_bytes(RESULT_FRAME, 9, struct.pack("<f", 7))
    for frame in (earlier, IDENTITY_FRAME):
        for cut in range(len(frame)):
            stream = frame[:cut] + RESULT_FRAME
            assert results_in(stream) == GOOD_RESULT
            assert feed_in_pieces(protocol.RESULTS.reply_parser(), [bytes([byte]) for byte in stream]) == GOOD_RESULT


def test_a_short_reply_is_found_at_once_behind_the_start_of_a_long_one():
    stream = IDENTITY_FRAME[:10] + bytes.fromhex("68 0a00 85 06 0100 00 02 16")
    assert protocol.RANGE.reply_parser().feed(stream) == [Reply(1, Mode.NORMAL, 2)]


def test_results_that_lost_or_gained_a_byte_are_none():
    for place in range(1, 63):
        assert results_in(RESULT_FRAME[:place] + RESULT_FRAME[place + 1 :] + RESULT_FRAME) == GOOD_RESULT
        assert results_in(RESULT_FRAME[:place] + b"\x00" + RESULT_FRAME[place:]) == []


@given(st.sampled_from(EXCHANGES), garbage(*REPLIES))
def test_the_parser_recovers_from_anything(exchange, pieces):
    command, _, _, reply, body = exchange
    parser = command.reply_parser()
    feed_in_pieces(parser, pieces)
    assert held_bytes(parser) < 400
    assert parser.feed(bytes.fromhex(reply))[-1].body == body


@given(st.integers(min_value=7, max_value=59), st.binary(min_size=4, max_size=4))
def test_any_results_that_parse_become_samples(number, replacement):
    for reply in results_in(with_bytes(RESULT_FRAME, number, replacement)):
        assert "value" in result_samples(reply.body, IDENTITY)


def test_text_is_utf_8_if_it_can_be():
    frame = IDENTITY_FRAME.replace(b"Bia\xb3ystok", "Białysto".encode())
    assert protocol.IDENTIFY.reply_parser().feed(frame)[0].body.maker_address == "Białysto"


def test_temperatures_follow_the_formula_and_survive_the_round_trip():
    assert [to_celsius(counts) for counts in (0, 512, 0x22E, 0x317)] == [-50, 5, 9.9, 35]
    assert all(to_counts(to_celsius(counts)) == counts for counts in range(1024))


def test_the_whole_result_becomes_points():
    assert result_samples(RESULT, IDENTITY) == {
        "value": 5.1,
        "minimum": 5,
        "maximum": 9.375,
        "temperature": 32.5,
        "full_scale": 10,
        "range": 0,
        "over_range": False,
        "zeroing_detector": False,
        "zeroing_system": False,
        "loop_on": True,
        "ke_out_of_range": False,
        "kl_out_of_range": False,
        "dac0_out_of_range": False,
        "adc": 6821480,
        "adc_system_zero": -2,
        "adc_detector_zero": 22,
        "zeroing_temperature": 5,
        "calibration_dac0": 16400,
        "calibration_ke": 1.5,
        "calibration_kl": 1.25,
        "calibration_temperature": 18.8,
        "averaging": 22,
        "loop_dac": 49152,
    }


@pytest.mark.parametrize(
    ("status", "flag", "value"),
    [
        (0x01, "over_range", uncertain(5.1)),
        (0x02, "zeroing_detector", uncertain(5.1)),
        (0x04, "zeroing_system", uncertain(5.1)),
        (0x08, "ke_out_of_range", uncertain(5.1)),
        (0x10, "kl_out_of_range", 5.1),
        (0x20, "dac0_out_of_range", 5.1),
        (0xC0, "loop_on", 5.1),
    ],
)
def test_each_status_bit_is_a_flag_and_some_cast_doubt(status, flag, value):
    samples = result_samples(RESULT._replace(status=status), IDENTITY)

    assert [key for key, sample in samples.items() if sample is True] == [flag]
    assert samples["value"] == value


def test_the_mean_may_span_more_conversions_than_the_minimum_and_maximum():
    assert result_samples(RESULT._replace(averaging=1, mean=10.2), IDENTITY)["value"] == 10.2


def test_fields_that_disagree_with_the_rest_are_not_good():
    samples = result_samples(RESULT._replace(full_scale=20, ke=3, zeroing_temperature=0xFFFF), IDENTITY)

    assert samples["full_scale"] == uncertain(20)
    assert samples["calibration_ke"] == uncertain(3)
    assert samples["zeroing_temperature"] == FAULT
    assert "range" not in samples


def test_an_infinite_minimum_does_not_spoil_the_other_fields():
    [reply] = results_in(with_bytes(RESULT_FRAME, 13, struct.pack("<f", math.inf)))
    assert result_samples(reply.body, IDENTITY)["temperature"] == 32.5


@pytest.mark.parametrize(
    ("firmware", "sample"),
    [("1.9.9999", ABSENT), ("2.0.0002", ABSENT), ("2.0.0003", UNKNOWN), ("10.0.0000", UNKNOWN), ("beta", UNKNOWN)],
)
def test_saving_the_system_zero_needs_recent_firmware(firmware, sample):
    assert identity_samples(IDENTITY._replace(firmware=firmware))["save_system_zero"] == sample


def test_a_whole_frame_is_taken_though_its_data_look_like_the_opening_of_another():
    frame = with_bytes(RESULT_FRAME, 19, bytes.fromhex("68 42 01 81 06"))
    pieces = [bytes([byte]) for byte in frame]

    (reply,) = feed_in_pieces(protocol.RESULTS.reply_parser(), pieces)
    assert (reply.body.averaging, reply.body.kind) == (1, 0x81)
    assert results_in(frame) == [reply]
