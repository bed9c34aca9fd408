import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.lb706 import commands
from adapters.lb706.commands import Fitted, NotFitted
from adapters.lb706.measurements import LB701, LB754, pressure_samples, probe_in_use
from adapters.lb706.protocol import Frame, reply_parser, request
from bridge.contract import ABSENT, FAULT, BadReply, uncertain
from tests.support.frames import fed_every_way, feed_in_pieces, garbage, held_bytes

# 21.50 °C, 45.00 %, -2.50 °C and 11475 ppm. The octets before the checksum add up to 526h.
LINE = b"020007:0800:00000866:00001194:FFFFFF06:00002CD3:DA\r\n"
CLIMATE = {"temperature": 21.5, "humidity": 45.0, "dew_point": -2.5, "water_vapour": 11475}


def frame(code, block, frame_id=7):
    return Frame(code, frame_id, tuple(map(bytes.fromhex, block.split(":"))))


FRAME = frame(0x0200, "0800:00000866:00001194:FFFFFF06:00002CD3")


def test_requests():
    assert request(0x0200, 0x01) == b"020001FD\r\n"
    assert request(0x020A, 0x01) == b"020A01F3\r\n"
    assert request(0x0401, 0x2A, b"\x00\x05") == b"04012A0005CC\r\n"
    assert request(0x025E, 0xFF, b"\x00\xff\xff\x83") == b"025EFF00FFFF8320\r\n"


@pytest.mark.parametrize("line", [LINE, LINE.lower(), LINE.replace(b":DA", b"DA"), LINE.replace(b"\r", b"")])
def test_a_literal_reply_in_each_spelling(line):
    assert fed_every_way(reply_parser, line) == [FRAME]


def test_empty_fields_are_passed_over():
    assert fed_every_way(reply_parser, b"024401:41::78\r\n") == [frame(0x0244, "41", 1)]


def test_a_whole_log_page_fits_the_parser():
    line = b"041102:03:00" + b":FF" * 256 + b":E6\r\n"
    (page,) = fed_every_way(reply_parser, line)
    assert commands.LOG_PAGE.answer(page, 1).fields == (b"\0", b"\xff" * 256)


def test_a_request_is_not_taken_for_a_reply():
    assert reply_parser().feed(b"020001FD\r\n") == []


def test_no_flipped_bit_and_no_lost_byte_gives_other_values():
    flipped = [LINE[:at] + bytes([LINE[at] ^ 1 << bit]) + LINE[at + 1 :] for at in range(len(LINE)) for bit in range(8)]
    shortened = [LINE[:at] + LINE[at + 1 :] for at in range(len(LINE))]
    for line in flipped + shortened:
        for found in reply_parser().feed(line):
            if found != FRAME:
                with pytest.raises(BadReply):
                    LB701.samples(found)


@given(garbage(LINE))
def test_the_parser_recovers_from_anything(pieces):
    parser = reply_parser()
    feed_in_pieces(parser, [*pieces, b"\n"])
    assert held_bytes(parser) <= 800
    assert parser.feed(LINE) == [FRAME]


def test_endless_digits_fill_no_buffer():
    parser = reply_parser()
    assert parser.feed(b"0123" * 10_000) == []
    assert held_bytes(parser) <= 800
    assert parser.feed(LINE) == [FRAME]


@pytest.mark.parametrize("block", ["0800:00000866:00001194:FFFFFF06:00002CD3", "0800:00000866:1194:FF06:00002CD3"])
def test_an_lb701_frame_in_either_width(block):
    samples = LB701.samples(frame(0x0200, block))
    assert samples.items() >= {**CLIMATE, "temperature_2": ABSENT, "humidity_error": False}.items()


def test_an_lb754_frame():
    samples = LB754.samples(frame(0x0202, "0700:00000866:FFFFB1E0:1194:FF06:00002CD3"))
    assert samples.items() >= {**CLIMATE, "temperature_2": -200.0}.items()


@pytest.mark.parametrize(
    ("flags", "key"),
    [
        ("0001", "temperature"),
        ("0002", "humidity"),
        ("0004", "dew_point"),
        ("0008", "water_vapour"),
        ("0020", "temperature_2"),
    ],
)
def test_each_error_flag_spoils_its_own_value(flags, key):
    samples = LB754.samples(frame(0x0202, f"{flags}:00000866:00000866:1194:FF06:00002CD3"))
    assert [name for name, sample in samples.items() if sample is FAULT] == [key]
    assert [name for name, sample in samples.items() if sample is True] == [f"{key}_error"]


@pytest.mark.parametrize(("flags", "left"), [("010E", "temperature"), ("020D", "humidity")])
def test_a_channel_that_is_switched_off_is_absent_with_all_that_depends_on_it(flags, left):
    samples = LB701.samples(frame(0x0200, f"{flags}:00000866:1194:FF06:00002CD3"))
    assert {key: samples[key] for key in CLIMATE} == dict.fromkeys(CLIMATE, ABSENT) | {left: CLIMATE[left]}


@pytest.mark.parametrize(
    ("block", "pressure"),
    [("0000:2730", 1003.2), ("8000:2730", 1003.2), ("0010:2730", FAULT), ("0050:279C", uncertain(1014.0))],
)
def test_pressure(block, pressure):
    assert pressure_samples(frame(0x0201, block))["pressure"] == pressure


@pytest.mark.parametrize(
    ("firmware", "options", "kind"),
    [
        ((1, 3), 0x01, LB701),
        ((1, 3), 0x06, LB754),
        ((1, 3), 0x02, None),
        ((1, 8), 0x0D, LB701),
        ((1, 22), 0x15, LB754),
        ((1, 22), 0x01, None),
        ((1, 28), 0x1D, None),
    ],
)
def test_which_probe_is_in_use(firmware, options, kind):
    assert probe_in_use(firmware, Fitted(options)) is kind


@pytest.mark.parametrize("block", ["40:0090:01:D9", "400090:01:D9"])
def test_the_barometers_reply_may_lack_a_colon(block):
    assert commands.BAROMETER_INFO.answer(frame(0x0601, block)).fields == (b"\x40", b"\x00\x90", b"\x01", b"\xd9")


def test_only_bit_0_of_a_status_means_failure():
    assert commands.AUTO_OFF[0].answer(frame(0x0234, "80:0C")).failure is None
    assert "corrupt user settings" in str(commands.AUTO_OFF[0].answer(frame(0x0234, "21")).failure)
    assert isinstance(commands.MODEM[0].answer(frame(0x0250, "41")).failure, NotFitted)


def test_a_value_after_a_failed_status_is_dropped():
    assert commands.AUTO_OFF[0].answer(frame(0x0234, "21:0C")).fields == (b"\x21",)


@pytest.mark.parametrize("block", ["00", "00:0C", "00:000C:00", "01:0C"])
def test_a_reply_of_the_wrong_length_is_bad(block):
    with pytest.raises(BadReply, match="wrong length"):
        commands.DISPLAY[0].answer(frame(0x0238, block))


@given(st.lists(st.binary(min_size=1, max_size=5), max_size=8))
def test_any_fields_give_an_answer_or_a_bad_reply(fields):
    for command in (commands.PANEL_INFO, commands.LB701_INFO, commands.LOG_INFO, commands.CLOCK):
        try:
            answer = command.answer(Frame(command.code, 1, tuple(fields)))
        except BadReply:
            continue
        assert answer.failure or tuple(map(len, answer.fields)) == command.widths
