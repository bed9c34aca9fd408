"""From bytes to values, without a line. The frames are worked out from each grammar."""

import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.text.checksums import Checksum
from adapters.text.framing import LONGEST_FRAME, Framer
from adapters.text.patterns import compiled
from bridge.settings import ConfigError
from tests.support.frames import feed_in_pieces, garbage, held_bytes
from tests.support.text import grammar_of, overheard, profile_file

TELEGRAM = b"/ABC5METER\r\n\r\n1-0:1.8.1(000731.250*kWh)\r\n1-0:1.7.0(00.415*kW)\r\n%s!"
GAS = (
    b"0-1:24.1.0(003)\r\n0-1:96.1.0()\r\n0-1:24.2.1(700101010000W)(00000000)\r\n0-2:24.1.0(003)\r\n0-2:96.1.0(3031)\r\n"
)
METERED = {"energy_in_tariff_1": (731.25, "good"), "power_in": (0.415, "good")}


def telegram(more=b""):
    crc = 0
    for byte in (data := TELEGRAM % more):
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return data + b"%X\r\n" % crc


def block(fields):
    data = b"\r\n" + fields + b"\r\nChecksum\t"
    return data + bytes([-sum(data) % 256])


BLOCK = block(b"PID\t0x204\r\nV\t26201\r\nI\t-1500\r\nSOC\t---\r\nAlarm\tON")
IN_BLOCK = {
    "product_id": ("0x204", "good"),
    "voltage": (26.201, "good"),
    "current": (-1.5, "good"),
    "state_of_charge": (None, "fault"),
    "alarm": (True, "good"),
}
FRAMES = [
    ("kern_ew", b"+0481.05 G S\r\n", {"weight": (481.05, "good")}),
    ("kern_ew", b"-00003.18 G U\r\n", {"weight": (-3.18, "uncertain")}),
    ("kern_ew", b"+0000.00 G E\r\n", {"weight": (None, "fault")}),
    ("kern_ew", b"+02405.3CT S\r\n", {"carats": (2405.3, "good")}),
    ("kern_ew", b"+000017 PC S\r\n", {"pieces": (17, "good")}),
    ("kern_ew", b"+016.969OZ S\r\n", {}),
    ("vedirect_bmv", BLOCK, IN_BLOCK),
    ("vedirect_bmv", b":A0102000543\n" + BLOCK[:16] + b":A0102000543\n" + BLOCK[16:], IN_BLOCK),
    ("vedirect_mppt", block(b"PID\t0xA04C\r\nCS\t5"), {"product_id": ("0xA04C", "good"), "state": ("float", "good")}),
    ("dsmr", telegram(), METERED),
    ("dsmr", telegram(GAS + b"0-2:24.2.1(260101120000W)(00088.125*m3)\r\n"), METERED | {"gas": (88.125, "good")}),
    (
        "dsmr",
        telegram(b"0-1:24.1.0(007)\r\n0-1:96.1.1(31)\r\n0-1:24.2.1(260101120000W)(00012.500*m3)\r\n"),
        METERED | {"water": (12.5, "good")},
    ),
]
SAMPLES = {"kern_ew": FRAMES[0][1], "vedirect_bmv": BLOCK, "dsmr": telegram()}


@pytest.fixture
def heard(tmp_path):
    return lambda keys, *pieces, **how: overheard(grammar_of(profile_file(tmp_path, keys)), *pieces, **how)


@pytest.fixture
def engine(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setitem(sys.modules, "re2", None)
    compiled.cache_clear()
    yield
    compiled.cache_clear()


@pytest.mark.parametrize("engine", ["python"], indirect=True)
def test_without_re2_the_patterns_mean_the_same(engine, heard):
    for model, frame, values in FRAMES:
        assert overheard(grammar_of(model), frame) == [values]
    assert heard("frame: '.*\\n'\npoints: {x: {find: '(?<value>[0-9])$'}}", b"1\n") == []
    with pytest.raises(ConfigError, match="not a valid pattern"):
        heard("points: {x: {find: '[[:digit:]]'}}")


@pytest.mark.parametrize(("model", "frame", "values"), FRAMES, ids=range(len(FRAMES)))
def test_a_frame_gives_its_values_whole_byte_by_byte_and_from_the_middle(model, frame, values):
    grammar = grammar_of(model)
    assert overheard(grammar, frame) == [values]
    assert overheard(grammar, *(bytes([byte]) for byte in frame * 2)) == [values] * 2
    for cut in range(1, len(frame), 1 + len(frame) // 40):
        found = overheard(grammar, frame[cut:] + frame * 2, midway=True)
        assert found in ([values], [values] * 2, [values] * 3)


def test_an_older_meter_does_without_the_checksum(heard):
    assert overheard(grammar_of("dsmr"), TELEGRAM % b"" + b"\r\n") == []
    assert heard("extends: dsmr\nchecksum: none", TELEGRAM % b"" + b"\r\n") == [METERED]


@pytest.mark.parametrize("byte", b":\r\n\t\0")
def test_any_byte_can_be_the_checksum(byte):
    frames = (block(b"V\t12000\r\nX\t" + bytes([a, b, c])) for a in b"09Az" for b in b"09Az" for c in range(48, 123))
    frame = next(frame for frame in frames if frame[-1] == byte)
    assert overheard(grammar_of("vedirect_bmv"), frame + b":A0102000543\n" + frame) == [{"voltage": (12, "good")}] * 2


@pytest.mark.parametrize("model", ["vedirect_bmv", "dsmr"])
def test_with_a_checksum_no_changed_lost_or_damaged_byte_gives_another_value(model):
    grammar, frame = grammar_of(model), SAMPLES[model]
    (truth,) = overheard(grammar, frame)
    for at in range(len(frame)):
        for instead in (bytes([frame[at] ^ 1]), b"", b"\0" + frame[at : at + 1]):
            assert overheard(grammar, frame[:at] + instead + frame[at + 1 :]) in ([], [truth])


@pytest.mark.parametrize(
    ("sent", "value"),
    [
        ("+1.50000000E+01", 15),
        ("-2.5e-01", -0.25),
        ("   007", 7),
        ("-  450.25", -450.25),
        ("21,5", 21.5),
        ("1,234", 1.234),
        ("5.", 5),
        ("0x1F", 31),
        *((text, None) for text in ("+9.90000000E+37", "1 2", "1.2.3", "1>34.5", "--5", "nan", "1_0", "1e999", "٣")),
    ],
)
def test_numbers_as_instruments_spell_them(heard, sent, value):
    found = heard("points: {level: {no_value: [9.9E37]}}", sent.encode() + b"\n")
    assert found == [{"level": (value, "fault" if value is None else "good")}]


@pytest.mark.parametrize(
    ("keys", "sent", "sample"),
    [
        ("find: 'T=(.*)', scale: 0.1, offset: -40", b"T=1232", (83.2, "good")),
        ("find: 'T=(.*)'", b"T=", (None, "fault")),
        ("hexadecimal: true", b"1A", (26, "good")),
        ("options: {1: low, P35V: high}", b"+1.0E0", ("low", "good")),
        ("options: {1: low, P35V: high}", b"P35V", ("high", "good")),
        ("options: {1: low, P35V: high}", b"2", (None, "fault")),
        ("type: flag", b"0", (False, "good")),
        ("on: other", b"?", (None, "fault")),
        ("type: string", b" 007 \xb0", ("007 °", "good")),
        ("type: string", b"a\x1bb", (None, "fault")),
        ("find: '([0-9]+)°C'", "21°C".encode(), (21, "good")),
        ("find: '([0-9]+)°C'", b"21\xb0C", (21, "good")),
        ("find: '(?P<status>.) (.*)', quality: {S: good}", b"X 5", (None, "fault")),
        ("find: '(?P<value>[0-9]+)(?P<unit>.*)', unit: g", b"5 g ", (5, "good")),
        ("find: '(?P<value>[0-9]+)(?P<unit>.*)', unit: g", b"5 kg", None),
        ("find: '(?P<value>[0-9]+)(?P<unit>.*)', unit: kg, wire_unit: g, scale: 0.001", b"5 kg", None),
        ("find: '(?P<value>[0-9]+)(?P<unit>[a-z]+)?', unit: g", b"5", (None, "fault")),
        ("unit: V", b"\x002.5", (2.5, "uncertain")),
        ("unit: V", b"\xff\x00+2.5", (2.5, "good")),
        ("find: 'V=(.*)'", b"\x00V=2.5", (2.5, "good")),
    ],
)
def test_what_a_point_makes_of_a_frame(heard, keys, sent, sample):
    assert heard(f"points:\n  x: {{{keys}}}", sent + b"\r\n") == [{"x": sample} if sample else {}]


def test_one_garbled_field_costs_no_other(heard):
    found = heard("points: {a: {find: '^(.*);'}, b: {find: ';(.*)'}}", b"1?;2\n")
    assert found == [{"a": (None, "fault"), "b": (2, "good")}]


def test_a_line_ends_at_cr_lf_or_both_and_one_with_a_damaged_byte_gives_nothing(heard):
    found = heard("points: {x: {find: '[0-9]+'}}", b"234\r", b"\n1\r2\n3\r\n\r\n4\x005\n6\n", midway=True)
    assert [each["x"][0] for each in found] == [1, 2, 3, 6]


def test_what_a_frame_pattern_skips_may_have_been_a_part_of_the_value(heard):
    found = heard("frame: '^[0-9.]+;$'\npoints: {x: {find: '(.*);'}}", b"W:12.5;1>34.5;")
    assert found == [{"x": (12.5, "good")}, {"x": (34.5, "uncertain")}]


def test_frames_are_not_joined_across_a_pause(tmp_path):
    lines = Framer(grammar_of(profile_file(tmp_path, "points: {x: {unit: V}}")).framing)
    blocks = Framer(grammar_of("vedirect_bmv").framing)
    for framer, half in ((lines, b"12"), (blocks, BLOCK[:18])):
        framer.feed(half)
        framer.pause()
    assert [frame.data for frame in lines.feed(b"123.4\n123.5\n") if not frame.flaw] == [b"123.5"]
    assert [frame.data for frame in blocks.feed(BLOCK) if not frame.flaw] == [BLOCK]


@pytest.mark.parametrize(
    ("kind", "encoding", "sent"),
    [
        ("xor", "hex", b"31"),
        ("sum8", "decimal", b"221"),
        ("sum8_zero", "byte", b"\x23"),
        ("crc8_maxim", "hex", b"a1"),
        ("CRC-16/ARC", "hex", b"BB3D"),
        ("crc16_modbus", "byte_reversed", b"\x37\x4b"),
        ("crc16_xmodem", "byte", b"\x31\xc3"),
        ("crc32", "hex", b"CBF43926"),
    ],
)
def test_each_checksum_has_its_published_check_value(kind, encoding, sent):
    checksum = Checksum(kind=kind, encoding=encoding, find=r"^(?P<data>.{9})\*(?P<sum>.*)")
    assert checksum.flaw(b"123456789*" + sent) is None
    assert checksum.signed(b"123456789*" + b"f" * len(sent)).lower() == b"123456789*" + sent.lower()
    assert "its checksum is" in checksum.flaw(b"123456788*" + sent)
    assert "no checksum" in checksum.flaw(b"123456789*")


@pytest.mark.parametrize("frame", ["", "frame: '[^;]*;'\n"], ids=["lines", "pattern"])
def test_an_endless_frame_takes_bounded_memory_and_its_end_is_no_value(tmp_path, frame):
    grammar = grammar_of(profile_file(tmp_path, frame + "points: {x: {find: '([0-9]{1,5})[;\\n]?$'}}"))
    framer, end = Framer(grammar.framing), b";" if frame else b"\n"
    assert feed_in_pieces(framer, [b"1" * 4096] * 20) == []
    assert held_bytes(framer) <= LONGEST_FRAME
    assert [frame.data.strip(b";") for frame in framer.feed(end + b"25" + end) if not frame.flaw] == [b"25"]


@pytest.mark.parametrize("engine", ["re2", "python"], indirect=True)
def test_a_pattern_that_would_backtrack_costs_bounded_time(heard, engine):
    started = time.process_time()
    assert heard(r"points: {x: {find: '^(\s*\d+\s*)+g$'}}", (b"1" * 8000 + b"!\n") * 100) == []
    assert time.process_time() - started < 5  # with backtracking it would never end


@pytest.mark.parametrize("model", SAMPLES)
@settings(max_examples=30)
@given(data=st.data())
def test_the_pieces_make_no_difference_and_a_good_frame_follows_any_garbage(model, data):
    grammar, frame = grammar_of(model), SAMPLES[model]
    pieces = [*data.draw(garbage(frame)), frame * 3]
    frames = feed_in_pieces(Framer(grammar.framing), pieces)
    assert frames == Framer(grammar.framing).feed(b"".join(pieces))
    assert overheard(grammar, *pieces)[-1:] == overheard(grammar, frame)
