"""Each mistake is told with its file, its line and its cure."""

import pytest

from bridge.settings import ConfigError, find_adapter
from tests.support.processes import pointbridge

LIMITS = "write: settings, minimum: 0, maximum: 9"
MISTAKES = {
    "{scale: 2}": "expected one of input, holding, coil and discrete",
    "{input: 1, holding: 1}": "expected one of input, holding, coil and discrete",
    "{imput: 1}": "unknown key; did you mean input?",
    "{input: 1, type: int24}": "type: expected",
    "{input: -1}": "greater than or equal to 0",
    "{holding: 400011}": "write `holding: 10`",
    "{input: 65535, type: uint32}": "addresses end at 65535",
    "{holding: 101}": "holding 101 partly overlaps holding 100 to 101, which first reads",
    "{holding: 99, type: uint32}": "partly overlaps",
    "{holding: 1, exponent: 101}": "partly overlaps",
    "{holding: 1, exponent: 1}": "that is where the value is",
    "{input: 1, exponent: 300}": "`max_read` allows 125",
    "{holding: 1, write: settings}": "a writable number needs limits",
    "{holding: 1, write: settings, minimum: -1, maximum: 9}": "holds only 0 to 65535",
    "{holding: 1, scale: 0.01, write: settings, minimum: 0, maximum: 700}": "holds only 0.00 to 655.35",
    "{holding: 1, write: settings, minimum: 0.2, maximum: 0.7}": "no whole count",
    "{holding: 1, type: float32, write: settings, minimum: 0, maximum: 1e39}": "cannot hold that",
    "{holding: 1, write: settings, minimum: 9, maximum: 0}": "more than the minimum",
    f"{{input: 1, {LIMITS}}}": "give `holding` instead",
    f"{{holding: 1, type: int32, write_function: 6, {LIMITS}}}": "choose 16",
    f"{{holding: 1, write_function: 5, {LIMITS}}}": "expected 6 or 16",
    f"{{holding: 1, write_function: 3, {LIMITS}}}": "expected 5 or 15",
    f"{{holding: 1, write_address: 101, {LIMITS}}}": "first writes the same bits",
    "{holding: 100, type: uint32, bit: 20, write: settings}": "first writes the same bits",
    "{holding: 1, bit: 1, write: settings, readable: false}": "read before they are written",
    "{holding: 1, on: other, write: settings}": "name the raw value to write",
    "{input: 1, bit: 16}": "has the bits 0 to 15",
    "{input: 1, bits: low}": "such as 2-3",
    "{input: 1, bit: 1, bits: 2-3}": "has a `bit` already",
    "{input: 1, type: float32, bit: 1}": "only an integer has bits",
    "{coil: 1, type: int32}": "is one bit",
    "{coil: 1, scale: 2}": "only a number takes this key",
    "{input: 1, type: string}": "needs its `length`",
    "{input: 1, length: 4}": "only `type: string`",
    "{input: 1, scale: 0}": "what one raw count is worth",
    "{input: 1, scale: '1,000'}": "decimals or thousands",
    "{input: 1, no_value: 0x10000}": "a whole number of 16 bits",
    "{input: 1, type: int16, options: {-1: a, 0xFFFF: b}}": "has a meaning in `options` already",
    "{input: 1, unit: kWh, quantity: power}": "kWh is a unit of energy",
    "{input: 1, register: 11}": "choose another `register`",
    "{holding: 1, type: action, value: 70000}": "a whole number of 16 bits",
    "{holding: 1, own_address: true, write: service, minimum: 1, maximum: 999}": "an address is 0 to 255",
    "{command: reset}": "hexadecimal bytes",
}


@pytest.mark.parametrize("keys", MISTAKES)
def test_a_mistake_in_a_point(profile, keys):
    path = profile(f"first: {{holding: 100, type: uint32, {LIMITS}}}\nsecond: {keys}")
    with pytest.raises(ConfigError) as error:
        find_adapter(path)
    assert str(error.value).startswith(f"{path}:4: points.second")
    assert MISTAKES[keys] in str(error.value)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ("coil_bytes: reversed", ":4: coil_bytes: .*add `coil_count`"),
        ("coil_count: 4", ":3: points.a.coil: .*0 to 3"),
        ("max_read: 126", ":4: max_read: "),
        ("word_order: ABDC", ":4: word_order: expected"),
        ("plausible: {b: [0, 1]}", ":4: plausible.b: "),
        ("defaults: {writes: service}", ":4: defaults.writes: not a key with a default"),
        ("defaults: {address: 256}", ":4: defaults.address: "),
    ],
)
def test_a_mistake_in_the_profiles_own_keys(profile, keys, problem):
    with pytest.raises(ConfigError, match=problem):
        find_adapter(profile("a: {coil: 4}", keys))


def test_points_may_share_registers_whole_and_write_other_bits_of_them(profile):
    points = """
        whole: {holding: 0}
        signed: {holding: 0, type: int16}
        low: {holding: 0, bit: 0, write: settings}
        high: {holding: 0, bit: 1, write: settings}
        elsewhere: {input: 0, type: uint32}
    """
    assert len(find_adapter(profile(points)).points) == 5


def test_a_profile_means_the_same_as_people_type_it(tmp_path):
    clean = (
        "protocol: modbus\nword_order: CDAB\npoints:\n  t: {input: 16, type: int32, bits: 2-9, scale: 0.5, unit: °C}\n"
    )
    typed = "protocol: Modbus \r\nword_order: cdab\r\npoints:\r\n  t:\r\n    input: 0x10\r\n    type: S32\r\n"
    typed += "    bits: 9..2\r\n    scale: 0,5\r\n    unit: degC\r\n    label:\r\n"
    (tmp_path / "clean.yaml").write_text(clean)
    (tmp_path / "typed.yaml").write_bytes(typed.encode("utf-16"))

    ours, theirs = (find_adapter(f"{name}.yaml", tmp_path).driver.layout for name in ("clean", "typed"))

    assert vars(ours.places["t"]) == vars(theirs.places["t"])
    assert ours.points["t"].unit == theirs.points["t"].unit


async def test_the_command_exits_2(rig, profile):
    path = profile("a: {holding: 0, write: settings}")
    outcome = await pointbridge("check", "-c", rig.config_file({"unit": {"model": path, "port": "/dev/ttyUSB0"}}))
    assert outcome.status == 2
    assert f"{path}:3: points.a.write: a writable number needs limits" in outcome.err
