"""Mistakes in a text profile, and what a right one makes of a written value."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Invalid
from bridge.settings import ConfigError, configure_device, find_adapter
from tests.support.text import grammar_of, profile_file

NUMBER = "write: settings, minimum: -50, maximum: 500"
ONE = "points: {x: {find: 'x=(.*)'}}\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("find: '(unclosed'", "find: not a valid pattern: missing )"),
        ("find: '(?<=a)b'", "(?<= looks ahead or back"),
        ("find: '(.{900}){900}'", "not a valid pattern"),
        ("find: '.{900}.{900}.{900}'", "too large"),
        ("find: 'V {value}'", "{value} has no meaning in a pattern"),
        ("find: '(?P<Unit>.)'", "the group Unit has no effect"),
        ("find: '(?P<unit>.)', unit: g", "no group is left for the value"),
        ("find: '(.)', quality: {S: good}", "quality: `find` has no group"),
        ("find: '(?P<status>.)(.)'", "needs `quality`"),
        ("find: '(?P<status>.)(.)', quality: {S: fine}", "quality.S: expected 'good'"),
        ("find: '(.)', wire_unit: G", "wire_unit: `find` has no group"),
        ("ask: 'A\\q'", "after a backslash"),
        ("ask: 'Ω?'", "more than one byte"),
        ("ask: '{{A}}'", "typed once"),
        ("ask: 'A {value}'", "a request that reads has no {value}"),
        ("ask: 'A{checksum}'", "needs the key `checksum`"),
        (f"set: 'V {{value:.2q}}', {NUMBER}", "'.2q' is not a format"),
        (f"set: 'V {{value:999999d}}', {NUMBER}", "is not a format"),
        (f"set: 'V {{value.real}}', {NUMBER}", "is not known"),
        (f"set: 'V {{val}}', {NUMBER}", "'{val}' is not known"),
        (f"set: 'V {{value', {NUMBER}", "expected {value} once"),
        (f"ask: V, set: 'V {{value:X}}', {NUMBER}", "`hexadecimal: true`"),
        ("set: 'M {value:d}', options: {A: a}, write: settings", "the point sends text"),
        ("set: 'V {value}', ask: V", "add `write: settings`"),
        (f"ask: V, {NUMBER}", "needs its command"),
        ("type: action, ask: Z, set: Z", "an action is not read"),
        ("ask: V, accepted: OK", "a reply to `ask` is `find`"),
        ("ask: V, length: 5", "`type: string`"),
    ],
)
def test_a_mistake_in_a_point_is_reported_with_its_line(tmp_path, keys, message):
    path = profile_file(tmp_path, f"points:\n  fine: {{ask: F}}\n  x: {{{keys}}}")
    with pytest.raises(ConfigError) as error:
        find_adapter(path)
    assert str(error.value).startswith(f"{path}:4: points.x")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("frame: '[0-9.]+'", "it could end in the middle of a value"),
        ("frame: 'a?'", "it could end in the middle of a value"),
        ("checksum: {kind: crc16, find: '(?P<data>.)(?P<sum>.)'}", "a CRC by its full name"),
        ("checksum: {kind: xor, find: '(.)(.)'}", "the groups data and sum"),
        ("fences: [x]", "expected one or two points"),
        ("examples: [{frame: 'x=5', values: {x: 6}}]", "examples.0.values.x: the frame gives 5, not 6"),
        ("examples: [{frame: 'x=?', values: {x: 6}}]", "gives fault ('?' is not a number)"),
        ("examples: [{frame: 'y=5', values: {x: 5}}]", "its `find` misses the frame"),
        ("examples: [{frame: 'x=5', values: {y: 5}}]", "no such point"),
        ("examples: [{frame: 'x=5\\nx=6', values: {x: 5}}]", "this has 2"),
        ("examples: [{ask: Q, frame: 'x=5', values: {x: 5}}]", "no point has 'Q'"),
    ],
)
def test_a_mistake_in_another_key_too(tmp_path, keys, message):
    path = profile_file(tmp_path, ONE + keys)
    with pytest.raises(ConfigError) as error:
        find_adapter(path)
    assert str(error.value).startswith(f"{path}:3: ")
    assert message in str(error.value)


def test_inherited_examples_play_though_a_scale_has_changed(rig):
    path = profile_file(rig.folder, "extends: kern_ew\npoints: {weight: {unit: kg, scale: 0.001}}")
    assert rig.simulator(path).tick() == [b"+0312.45 G S\r\n"]


@pytest.mark.parametrize(
    ("keys", "sent"),
    [
        ("", b"#\x02\tA\r\n"),
        ('send_end: "\\n"', b"#\x02\tA\n"),
        ("send_end: '\\r'", b"#\x02\tA\r"),
        ("send_end: CR LF", b"#\x02\tA\r\n"),
        ("send_end: none", b"#\x02\tA"),
        ("send_end: A", b"#\x02\tA"),
    ],
)
@pytest.mark.parametrize("quote", "'\"")
def test_a_request_means_the_same_in_any_quoting(tmp_path, keys, sent, quote):
    path = profile_file(tmp_path, f"{keys}\npoints: {{x: {{ask: {quote}#\\x02\\tA{quote}}}}}")
    assert list(grammar_of(path).asked) == [sent]


def test_a_request_gets_the_address_and_a_checksum(tmp_path):
    checksum = "checksum: {kind: sum8, find: '^(?P<data>.*)(?P<sum>..)$'}"
    path = profile_file(tmp_path, f"{checksum}\npoints: {{x: {{ask: '#{{address:02X}}{{checksum}}'}}}}")
    options = configure_device("unit", {"model": path, "port": "any", "address": "0x1A"}).options
    assert options.bus_address == 26
    assert list(grammar_of(path, options.address).asked) == [b"#1A95\r\n"]


@pytest.mark.parametrize(
    ("keys", "value", "text"),
    [
        ("set: '{value}'", 0.6, "0.6"),
        ("set: '{value}'", 100.0, "100"),
        ("set: '{value}'", 1e-7, "0.0000001"),
        ("set: '{value}', scale: 0.001", 1.2, "1200"),
        ("set: '{value:06.2f}'", 2.675, "002.68"),
        ("set: '{value:.1f}'", -0.01, "0.0"),
        ("set: '{value:+04d}', scale: 0.1", 2.5, "+025"),
        ("set: '{value:.3E}'", 15.0, "1.500E+01"),
        ("set: '{value:02X}'", 255.0, "FF"),
    ],
)
def test_a_number_is_written_in_its_format(tmp_path, keys, value, text):
    assert grammar_of(profile_file(tmp_path, f"points: {{x: {{{keys}, {NUMBER}}}}}")).fields["x"].render(value) == text


def test_a_value_that_its_format_would_move_is_refused(tmp_path):
    field = grammar_of(profile_file(tmp_path, f"points: {{x: {{set: '{{value:.1g}}', {NUMBER}}}}}")).fields["x"]
    assert field.narrowed(20.1) == 20
    with pytest.raises(Invalid, match="sent as 20"):
        field.narrowed(24)


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    keys = "type: string, write: settings"
    points = f"points: {{bare: {{set: 'N {{value}}', {keys}}}, quoted: {{set: 'N \"{{value}}\"', {keys}}}}}"
    return find_adapter(profile_file(tmp_path_factory.mktemp("texts"), points)).points


@given(st.text(st.sampled_from("aZ09 ;,\"'\r\n\t\\\0#{}*?é"), max_size=4))
def test_a_written_text_stays_one_parameter_of_one_command(texts, text):
    for point, harmless in zip(texts, ("aZ09", "aZ09 "), strict=True):
        try:
            written = point.parse(text)
        except Invalid:
            assert not text or set(text) - set(harmless)
        else:
            assert set(written) <= set(harmless)
