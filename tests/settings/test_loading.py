import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.settings import ConfigError, load_settings
from tests.support.frames import garbage
from tests.support.processes import ROOT

CLEAN = """\
name: lab
mqtt: {host: 127.0.0.1, port: 1883}
devices:
  climate: {model: lb706, port: /dev/ttyUSB0, unit_id: 1, writes: settings, interval: 500ms}
  transformer:
    model: rtt44
    port: /dev/ttyUSB2
    address: "02309"
    label: Trafo główne
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "site.yaml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path)

    load.folder = path.parent
    return load


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize("example", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_each_example_loads(example):
    assert load_settings(example).devices


def test_defaults(load):
    settings = load("modbus:\ndevices: {relay: {model: rtt44, port: /dev/ttyUSB0, address: 1, label: }}")
    options = settings.devices["relay"].options

    assert (settings.name, settings.mqtt, settings.web, settings.history) == ("pointbridge", None, None, None)
    assert settings.modbus.host == "127.0.0.1"
    assert (options.interval, options.settings_interval, options.writes, options.unit_id) == (1, 60, "none", None)
    assert settings.devices["relay"].label == "relay"


def test_scalars_mean_what_they_say(load):
    devices = load(
        "devices:\n  on: {model: rtt44, port: a, address: 02310}\n  no: {model: omd601, port: b, address: 010}"
    ).devices

    assert (devices["on"].options.address, devices["no"].options.address) == ("02310", 10)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        changed("\n", "\r\n"),
        f"---\n{CLEAN}...\n",
        changed("lb706", "LB-706"),
        changed("writes: settings", "writes: Settings"),
        changed("500ms", "500 ms"),
        changed("500ms", "0,5"),
        changed("500ms", "0,5 S"),
        changed("500ms", "'0,5s'"),
        changed("unit_id: 1", "unit_id: 001"),
        changed('"02309"', "02309"),
        changed("    model: rtt44", "    <<: {model: rtt44, label: other}"),
    ],
    ids=range(16),
)
def test_a_file_as_people_save_it_means_the_same(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1250"), "site.yaml:9: byte 0xB3 is not UTF-8, so perhaps a legacy code page"),
        (changed("    port: /dev/ttyUSB2", "\tport: x"), "site.yaml:7: YAML does not allow a tab"),
        (changed("name: ", "name:\xa0"), "site.yaml:1: a no-break space"),
        (CLEAN + "name: other", "site.yaml:10: the key name repeats line 1"),
        (changed("label", "lable"), "site.yaml:9: devices.transformer.lable: unknown key; did you mean label?"),
        (changed("host", "hots"), "site.yaml:2: mqtt.hots: unknown key; did you mean host?"),
        (changed("model: rtt44", "modle: rtt44"), "site.yaml:6: devices.transformer.modle: unknown key; did you"),
        (changed("mqtt", "mqqt"), "site.yaml:2: mqqt: unknown key; did you mean mqtt?"),
        (changed("rtt44", "rtt55"), "site.yaml:6: devices.transformer.model: unknown model 'rtt55'; expected one of"),
        (changed('    address: "02309"\n', ""), "site.yaml:5: devices.transformer.address: this key is required"),
        (changed("500ms", "soon"), "devices.climate.interval: expected a duration, such as 500ms"),
        (changed("unit_id: 1", "unit_id: 248"), "devices.climate.unit_id: expected less than or equal to 247"),
        (changed("settings", "all"), "devices.climate.writes: expected 'none', 'settings' or 'service'"),
        (changed("/dev/ttyUSB2", "socket://host"), "devices.transformer.port: expected a device path, socket://HOST"),
        (changed("/dev/ttyUSB2", "/dev/ttyUSB0"), "climate has no bus address; give it a port of its own"),
        (changed("name: lab", "name: a/b"), "site.yaml:1: name: a name has"),
        (changed("climate", "a+b"), "site.yaml:4: devices.a+b: a name has"),
        (CLEAN + "    unit_id: 1", "site.yaml:10: devices.transformer.unit_id: climate has unit id 1 too"),
        (CLEAN + "    points: [k1_temprature]", "no point k1_temprature; did you mean k1_temperature?"),
        (CLEAN + "    deadband: {k1_state: 1}", "devices.transformer.deadband.k1_state: not a numeric point"),
        (CLEAN + "  b: {model: rtt44, port: /dev/ttyUSB2, address: 2309}", "transformer has address 02309 on the same"),
        (CLEAN + "  b: {model: rtt44, port: /dev/ttyUSB2, address: 1, baud: 4800}", "9600 8N1 on it and b 4800 8N1"),
        (CLEAN + "web: {password_file: missing}", "site.yaml:10: web.password_file: cannot read"),
        (CLEAN + "---\nname: b", "site.yaml:11: a second YAML document"),
        (changed("1883}", "1883"), "not valid YAML"),
        ("", "site.yaml: devices: name at least one device"),
        ("- a", "site.yaml:1: expected keys with values"),
    ],
    ids=range(27),
)
def test_a_mistake_is_named_with_its_line_and_cure(load, content, message):
    with pytest.raises(ConfigError) as refusal:
        load(content)
    assert message in str(refusal.value)


def test_all_mistakes_are_reported_at_once(load):
    with pytest.raises(ConfigError) as refusal:
        load(changed("label", "lable").replace("1883", "many").replace("500ms", "soon"))
    assert len(str(refusal.value).splitlines()) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("#" * 5_000_000, "larger than 256 KiB"),
        ("a: " + "[" * 100_000, "nested more than 16 levels"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)), "aliases"),
        ("a: &a [*a]", "no anchor precedes"),
    ],
    ids=["size", "nesting", "aliases", "cycle"],
)
def test_input_past_a_limit_is_refused_in_little_memory(load, content, message):
    content = content.encode()
    tracemalloc.start()
    try:
        with pytest.raises(ConfigError, match=message):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 3_000_000
    finally:
        tracemalloc.stop()


def test_the_environment_wins(load, monkeypatch):
    monkeypatch.setenv("POINTBRIDGE_NAME", "007")
    monkeypatch.setenv("POINTBRIDGE_MQTT__USERNAME", "null")
    monkeypatch.setenv("POINTBRIDGE_MQTT__PASSWORD", "[0123")
    monkeypatch.setenv("POINTBRIDGE_MODBUS__PORT", "1502")
    monkeypatch.setenv("POINTBRIDGE_DEVICES__MAIN_RELAY__ADDRESS", "00010")
    monkeypatch.setenv("POINTBRIDGE_DEVICES__MAIN_RELAY__POINTS", "k1_mode, k2_mode")

    settings = load(changed("transformer", "Main-Relay"))

    assert (settings.name, settings.mqtt.username, settings.modbus.port) == ("007", "null", 1502)
    assert (settings.mqtt.password.get_secret_value(), settings.mqtt.port) == ("[0123", 1883)
    options = settings.devices["Main-Relay"].options
    assert (options.address, options.points) == ("00010", ("k1_mode", "k2_mode"))


def test_a_mistake_in_the_environment_names_the_variable_and_not_its_value(load, monkeypatch):
    monkeypatch.setenv("POINTBRIDGE_MQTT__PASWORD", "hunter2")
    with pytest.raises(ConfigError, match=r"^POINTBRIDGE_MQTT__PASWORD: .* did you mean password\?$"):
        load(CLEAN)


def test_a_password_file_is_found_beside_the_configuration(load):
    (load.folder / "secret").write_bytes("hasło\r\n".encode("utf-8-sig"))
    assert load(CLEAN + "web: {password_file: secret}").web.password.get_secret_value() == "hasło"


def test_a_password_in_the_environment_wins_over_a_password_file(load, monkeypatch):
    monkeypatch.setenv("POINTBRIDGE_WEB__PASSWORD", "hunter2")
    assert load(CLEAN + "web: {password_file: missing}").web.password.get_secret_value() == "hunter2"


def test_two_names_for_one_port_share_it(load, tmp_path):
    (tmp_path / "by-id").symlink_to("/dev/ttyUSB2")
    settings = load(CLEAN + f"  second: {{model: rtt44, port: {tmp_path}/by-id, address: 1}}")
    assert settings.devices["second"].options.port == "/dev/ttyUSB2"


@given(garbage(CLEAN.encode()), st.integers(0, len(CLEAN)))
def test_any_file_loads_or_is_refused_in_words(load, pieces, position):
    with suppress(ConfigError):
        assert load(CLEAN.encode()[:position] + b"".join(pieces[:2]) + CLEAN.encode()[position:]).devices
