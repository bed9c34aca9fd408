"""The profile targets on seeded inputs: profiles of keys that are nearly right, and garbage for the engines."""

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fuzzing.profiles import GRAMMARS, modbus_replies, profile_file, text_frames
from tests.support.frames import garbage

LIMITS = {"write": "settings", "minimum": 0, "maximum": 100}
SHARED = {
    "scale": [0.1, -3, 1e-30, 1e30, 0],
    "offset": [-40, 0.05, 1e30],
    "unit": ["V", "°C", "kwh"],
    "options": [{0: "a", 1: "b"}, ["x", "y"], {"ON": "a"}],
    "on": [1, "other", "ON"],
    "no_value": [[0x8000], "---", [0]],
    "minimum": [-5, 1e300],
    "step": [0.3, 1e-40],
    "readable": [False],
    "read": ["poll", "settings"],
    "total": [True],
    "serve_as": ["int16", "float64"],
}
POINTS = {
    "modbus": (
        [{"input": 1}, {"holding": 7}, {"holding": 65535}, {"holding": 20, **LIMITS}, {"coil": 2, "write": "service"}],
        {
            "type": ["int32", "uint64", "float32", "string"],
            "bits": ["2-3"],
            "bit": [15],
            "exponent": [9],
            "length": [3],
        },
    ),
    "text": (
        [
            {},
            {"ask": "A{address:02d}"},
            {"ask": "B", "set": "B {value:.1f}", **LIMITS},
            {"set": "C{value}", **LIMITS},
            {"ask": "D", "set": "D{value:>4}", "write": "settings", "type": "flag"},
        ],
        {
            "type": ["string", "flag", "action"],
            "find": ["(.*)", "(a)?", "\\C"],
            "hexadecimal": [True],
            "accepted": ["K"],
        },
    ),
}


@st.composite
def profiles(draw, protocol):
    bases, own = POINTS[protocol]
    changes = st.sampled_from([(key, value) for key, values in (SHARED | own).items() for value in values])
    rows = st.builds(lambda base, more: base | dict(more), st.sampled_from(bases), st.lists(changes, max_size=2))
    return {"protocol": protocol, "points": draw(st.dictionaries(st.sampled_from("ab"), rows, min_size=1))}


@pytest.mark.parametrize("protocol", POINTS)
@settings(max_examples=50)
@given(data=st.data())
def test_a_profile_is_refused_with_its_line_or_works(protocol, data):
    profile_file(yaml.safe_dump(data.draw(profiles(protocol))).encode())


@settings(max_examples=30)
@given(st.data(), st.integers(0, len(GRAMMARS) - 1), st.integers(0, 255))
def test_the_text_engine_withstands_garbage(data, model, size):
    frames = [example.frame + b"\r\n" for example in GRAMMARS[model].keys.examples]
    text_frames(bytes([model, size]) + b"".join(data.draw(garbage(*frames))))


@settings(max_examples=30)
@given(st.binary(max_size=64))
def test_the_modbus_engine_withstands_any_reply(data):
    modbus_replies(data)
