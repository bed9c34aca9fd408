import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Action, Choice, Flag, Invalid, Number, Text, Timestamp
from bridge.mqtt.commands import LARGEST_COMMAND, parse_command
from bridge.mqtt.topics import encode
from tests.support.frames import garbage

POINTS = (
    Number("number", "", register=1000, minimum=-10, maximum=100, step=0.1),
    Number("whole", "", register=1000, type="int16"),
    Flag("flag", "", register=1000),
    Choice("choice", "", register=1000, options=("a", "1")),
    Text("text", "", register=1000, length=8),
    Timestamp("time", "", register=1000),
    Action("action", "", register=1000),
)
SCALARS = st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=50)
ANY_JSON = st.recursive(
    SCALARS | st.none() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=4,
)
OBJECTS = st.fixed_dictionaries({}, optional={"value": ANY_JSON, "id": ANY_JSON}).map(lambda o: json.dumps(o).encode())
PIECES = garbage(b'{"value": 21.5e3, "id": "\\ud800"}', b"\xef\xbb\xbf 21,5 ", b"2026-01-31T12:00:00+01:00")


@given(OBJECTS | PIECES.map(b"".join))
def test_any_payload_is_a_value_or_invalid_and_its_id_can_be_sent_back(payload):
    with suppress(Invalid):
        command = parse_command(payload)
        assert json.loads(encode(command)).keys() == command.keys() <= {"value", "id"}
        for point in POINTS if "value" in command else ():
            with suppress(Invalid):
                value = point.parse(command["value"])
                assert point.holds(value) or value == "PRESS"


@given(SCALARS, SCALARS)
def test_a_json_command_keeps_its_value_and_id(value, identity):
    command = {"value": value, "id": identity}
    assert parse_command(json.dumps(command).encode()) == command


@given(st.text(min_size=1, max_size=100).filter(lambda text: not text.lstrip().startswith(("{", "\ufeff"))))
def test_a_plain_command_is_its_text(text):
    assert parse_command(text.encode()) == {"value": text}


@pytest.mark.parametrize(
    "payload",
    [b'{"value":' + b"[" * (LARGEST_COMMAND - 9), b'{"a":' * 800, b"5" + b" " * LARGEST_COMMAND],
    ids=["lists", "objects", "one byte too many"],
)
def test_input_past_a_limit_is_refused(payload):
    with pytest.raises(Invalid):
        parse_command(payload)
