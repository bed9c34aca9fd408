"""What every profile has: `extends`, `defaults`, descriptions, and places on our Modbus server."""

import pytest

from bridge.contract import Quantity
from bridge.settings import ConfigError, find_adapter, settings_from


@pytest.fixture
def load(tmp_path):
    """Saves files by their stems, and loads the first."""

    def save(**files):
        for stem, text in files.items():
            (tmp_path / f"{stem}.yaml").write_text(text)
        return find_adapter(f"{next(iter(files))}.yaml", tmp_path)

    return save


def modbus(*rows):
    return "protocol: modbus\npoints:\n" + "".join(f"  {row}\n" for row in rows)


def places(adapter):
    return {point.key: (point.register, point.register_type) for point in adapter.points}


def test_each_point_has_four_registers_by_its_place(load):
    adapter = load(
        unit=modbus(
            "a: {input: 0}",
            "b: {input: 1, type: string, length: 10}",
            "c: {input: 6, type: uint32, register: 900}",
            "d: {input: 8, total: true}",
            "e: {input: 9, options: [x, y]}",
            "f: {holding: 0, serve_as: int16, write: settings, minimum: 0, maximum: 9}",
        )
    )
    assert places(adapter) == {
        "a": (10, "float32"),
        "b": (14, "string"),
        "c": (900, "float64"),
        "d": (26, "float64"),
        "e": (30, "uint16"),
        "f": (34, "int16"),
    }
    assert [point.key for point in adapter.points if not point.polled] == ["f"]
    assert (adapter.model, adapter.name, adapter.protocol) == ("unit", "unit", "modbus")


def test_descriptions_follow_from_the_row(load):
    row = "flow_rate: {holding: 0, scale: 0.05, unit: m3/h, write: service, minimum: 0.01, maximum: 9.99}"
    (point,) = load(unit=modbus(row)).points
    assert (point.label, point.unit, point.quantity, point.decimals) == ("Flow rate", "m³/h", Quantity.FLOW, 2)
    assert (point.minimum, point.maximum, point.step) == (0.05, 9.95, 0.05)


def test_a_file_that_extends_changes_key_by_key_and_moves_nothing(load):
    base = find_adapter("xy_md02")
    adapter = load(mine="extends: XY-MD02\npoints:\n  dew: {input: 3}\n  temperature: {scale: 0.01, holding: 1}")

    row = adapter.points[0].wire
    assert places(adapter) == places(base) | {"dew": (5000, "float32")}
    assert (float(row.scale), row.type, row.unit, row.addresses) == (0.01, "int16", "°C", {"holding": 1})
    assert (adapter.model, adapter.name) == ("mine", "XY-MD02")


def test_a_path_is_taken_from_the_file_that_names_it(tmp_path, load):
    (tmp_path / "sub").mkdir()
    adapter = load(
        top="extends: sub/middle.yaml", **{"sub/middle": "extends: base.yaml", "sub/base": modbus("a: {coil: 0}")}
    )
    assert list(places(adapter)) == ["a"]


def test_defaults_yield_to_the_devices_keys(tmp_path, load):
    load(mine="extends: sdm120\ndefaults: {address: 7, parity: even}")
    devices = {"a": {"model": "mine.yaml", "port": "/dev/ttyUSB0", "parity": "odd"}}
    options = settings_from({"devices": devices}, tmp_path).devices["a"].options
    assert (options.baud, options.address, options.parity) == (2400, 7, "odd")


def test_only_a_changed_file_gives_another_adapter(load):
    first = load(unit=modbus("a: {input: 0}"))
    assert load(unit="# now with a comment\n" + modbus("a: {input: 0}")) is first
    assert load(unit=modbus("a: {input: 1}")) != first


@pytest.mark.parametrize(
    ("files", "problem"),
    [
        ({"a": "points: {}"}, "a.yaml:1: protocol: this key is required"),
        ({"a": "protocol: modbsu"}, "a.yaml:1: protocol: unknown protocol; did you mean modbus"),
        ({"a": "- 1"}, "a.yaml:1: expected keys with values"),
        ({"a": "protocol: modbus\npoints: {}"}, "a.yaml:2: points: expected 1 to 1000 points"),
        ({"a": modbus("info: {input: 0}")}, "a.yaml:3: points.info: each device has a topic of that name"),
        ({"a": modbus("a: {input: 0}", "A: {input: 1}")}, "a.yaml:4: points.A: differs from a only in letter case"),
        ({"a": modbus("a/b: {input: 0}")}, "a.yaml:3: points.a/b: a key has up to 64"),
        ({"a": modbus("a: {input: 0}", "a: {input: 1}")}, "a.yaml:4: the key a repeats line 3"),
        ({"a": "\nextends: b.yaml", "b": "extends: a.yaml"}, "b.yaml:1: extends: .*would extend itself"),
        ({"a": "\nextends: gone.yaml"}, "a.yaml:2: extends: .*cannot read it"),
        ({"a": "extends: lb706"}, "only a profile can be extended"),
        ({"a": "extends: b.yaml", "b": modbus("x: {input: 0, type: word}")}, "b.yaml:3: points.x.type"),
        ({"a": "extends: sdm120\npoints:\n  voltage: {input: 7}"}, r"partly overlaps"),
        ({name: f"extends: {chr(ord(name) + 1)}.yaml" for name in "abcde"}, "more than 3 files in a row"),
    ],
)
def test_a_mistake_names_the_file_that_has_it(load, files, problem):
    with pytest.raises(ConfigError, match=problem):
        load(**files)
