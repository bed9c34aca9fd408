"""Hosts, logins and variables, as people write them."""

import pytest

from bridge.cli.check import check
from bridge.settings import ConfigError, load_settings

DEVICE = "devices:\n  light:\n    model: l420\n    address: 1\n    port: {}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text="", port="/dev/ttyUSB0", **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"POINTBRIDGE_{name}", value)
        load.path.write_text(f"{text}\n{DEVICE.format(port)}")
        return load_settings(load.path)

    load.path = tmp_path / "site.yaml"
    return load


def reached(broker):
    return broker.address + (" with TLS" if broker.tls else "")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("127.0.0.1:1884", "127.0.0.1:1884"),
        ("mqtt://127.0.0.1:1884", "127.0.0.1:1884"),
        ("TCP://core_mosquitto.local./", "core_mosquitto.local.:1883"),
        ("mqtts://broker.example", "broker.example:8883 with TLS"),
        ("ssl://broker.example:443", "broker.example:443 with TLS"),
        ("fd00::1", "[fd00::1]:1883"),
        ("mqtt://[fd00::1]:1884", "[fd00::1]:1884"),
        ("'[fe80::1%eth0]:1884'", "[fe80::1%eth0]:1884"),
        ("[fd00::1]", "[fd00::1]:1883"),
        ('"küche.example "', "küche.example:1883"),
    ],
)
def test_a_brokers_address_with_one_meaning_is_understood(load, written, meant):
    assert reached(load(f"mqtt:\n  host: {written}").mqtt) == meant
    assert reached(load(f"sparkplug:\n  group: g\n  host: {written}").sparkplug) == meant
    assert reached(load(MQTT__HOST=f"{written}\r\n").mqtt) == meant


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("mqtt:\n  host: ${MQTT_HOST}", "site.yaml:2: mqtt.host: variables are not expanded"),
        ("mqtt: {host: ${MQTT_HOST}}", "site.yaml:1: variables are not expanded"),
        ("mqtt:\n  host: $HOST:1883", "POINTBRIDGE_SECTION__KEY"),
        ("mqtt:\n  host: [fd00::1]:1883", "site.yaml:2: put an IPv6 address with its brackets in quotes"),
        ("mqtt: {host: 'ws://u:sekret@a:9001'}", "WebSockets are not supported"),
        ("mqtt: {host: 'http://a:8123'}", "mqtt://HOST:PORT"),
        ("mqtt: {host: 'mqtt://a/topic?password=sekret'}", "with nothing after it"),
        ("mqtt: {host: 'u:sekret'}", "a port is a number"),
        ("mqtt: {host: 'a:65536'}", "a port is a number"),
        ("mqtt: {host: 192.168.001.010}", "without leading zeros"),
        ("mqtt: {host: 192.168.1.300}", "four numbers up to 255"),
        ("mqtt: {host: a b}", "one host name or IP address"),
        ("mqtt: {host: [a, b]}", "one host name or IP address"),
        ("mqtt: {host: 'a:1884', port: 1883}", "host and the key port disagree"),
        ("mqtt: {host: 'mqtts://a', tls: false}", "host and the key tls disagree"),
        ("mqtt: {host: 'u:sekret@a', password: other}", "host and the key password disagree"),
        ("web: {host: '0.0.0.0:8080'}", "web.host: expected a host name or an IP address alone"),
        ("modbus: {host: 'tcp://u:sekret@0.0.0.0'}", "modbus.host: expected a host name or an IP address alone"),
    ],
)
def test_any_other_address_is_refused_with_the_cure(load, text, cure):
    with pytest.raises(ConfigError) as refusal:
        load(text)
    assert cure in str(refusal.value)
    assert "sekret" not in str(refusal.value)


def test_a_login_in_the_address_is_used_and_never_shown(load, capsys):
    mqtt = load("mqtt:\n  host: tcp://u:sekret%21@/#@127.0.0.1").mqtt
    assert (mqtt.host, mqtt.username, mqtt.password.get_secret_value()) == ("127.0.0.1", "u", "sekret!@/#")
    check(load.path)
    assert "sekret" not in "".join(capsys.readouterr())


def test_the_environments_address_wins_over_the_files_keys(load):
    settings = load("mqtt: {host: a, port: 1883}", MQTT__HOST="b:1884")
    assert settings.mqtt.address == "b:1884"
    assert settings.warnings == (
        f"{load.path}:1: mqtt.host is not used, since POINTBRIDGE_MQTT__HOST is set too, to b",
    )


def test_the_environments_key_wins_over_the_files_address(load):
    assert load("mqtt: {host: 'a:1884'}", MQTT__PORT="1885").mqtt.address == "a:1885"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("tcp://192.0.2.1:4001", "socket://192.0.2.1:4001"),
        ("' SOCKET://moxa:04001/ '", "socket://moxa:4001"),
        ("socket:moxa:4001", "socket://moxa:4001"),
        ("RFC2217://[fd00::1]:4001?timeout=2", "rfc2217://[fd00::1]:4001?timeout=2"),
        ("'/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0 '", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0"),
    ],
)
def test_a_serial_port_with_one_meaning_is_understood(load, written, meant):
    assert load(port=written).devices["light"].options.port == meant


@pytest.mark.parametrize(
    ("written", "cure"),
    [
        ("127.0.0.1:4001", "socket://127.0.0.1:4001 for raw TCP, or rfc2217://127.0.0.1:4001"),
        ("192.0.2.1", "socket://HOST:PORT"),
        ("4001", "socket://HOST:PORT"),
        ("telnet://moxa:23", "socket://HOST:PORT"),
        ("socket://u:sekret@moxa:4001", "socket://HOST:PORT"),
        ("socket://moxa 1:4001", "one host name"),
        ("socket://${SERVER}:4001", "variables are not expanded"),
        ("ttyUSB0", "whole path"),
        ("COM3", "whole path"),
    ],
)
def test_any_other_serial_port_is_refused_with_the_cure(load, written, cure):
    with pytest.raises(ConfigError, match=r"site\.yaml:6: devices\.light\.port: ") as refusal:
        load(port=written)
    assert cure in str(refusal.value)
    assert "sekret" not in str(refusal.value)


@pytest.mark.parametrize("key", ["web:\n  password", "web:\n  read_password", "mqtt:\n  password"])
@pytest.mark.parametrize("password", ["#Abc123", "&Abc123", "&Abc!23", "|", ">Abc123", "@Abc123", "!Abc123", "*Abc123"])
def test_a_password_that_yaml_swallows_is_refused(load, key, password):
    with pytest.raises(ConfigError, match=r"site\.yaml:2: .* in (single )?quotes") as refusal:
        load(f"{key}: {password}")
    assert "Abc" not in str(refusal.value)


def test_a_password_that_begins_with_a_hash_needs_quotes_in_braces_too(load):
    with pytest.raises(ConfigError, match=r"site\.yaml:1: .* in single quotes"):
        load("web: {password: #Abc123}")
    assert load("web: {password: '#Abc123'}").web.password.get_secret_value() == "#Abc123"


@pytest.mark.parametrize("empty", ["", "# set in the environment", "~", "'' #none"])
def test_an_empty_password_is_warned_of_unless_something_else_supplies_one(load, empty, capsys):
    assert load(f"web:\n  password: {empty}").web.password is None
    check(load.path)
    assert "site.yaml:2: web.password is empty" in capsys.readouterr().err
    (load.path.parent / "secret").write_text("a")
    assert not load(f"web:\n  password: {empty}\n  password_file: secret").warnings
    assert not load(f"web:\n  password: {empty}", WEB__PASSWORD="a").warnings


@pytest.mark.parametrize(
    ("line", "doubt"),
    [
        ("password: ${SECRET}", "name it POINTBRIDGE_WEB__PASSWORD"),
        ("password: Abc #123", "put it in single quotes"),
        ("password_file:", "there is no such password"),
    ],
)
def test_a_password_that_is_probably_not_the_one_meant_is_warned_of(load, line, doubt):
    (warning,) = load(f"web:\n  {line}").warnings
    assert warning.endswith(doubt)


def test_a_login_loses_its_line_end(load):
    in_blocks = load("mqtt:\n  username: |\n    u\n  password: |\n    p w \n").mqtt
    for mqtt in (in_blocks, load(MQTT__USERNAME="u\n", MQTT__PASSWORD="p w \r\n", WEB__PASSWORD="\n").mqtt):
        assert (mqtt.username, mqtt.password.get_secret_value()) == ("u", "p w ")
    assert load().web is None


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("MQTT_HOST", "MQTT__HOST"),
        ("MQTT_PORT", "MQTT__PORT"),
        ("MQQT__HOST", "MQTT__HOST"),
        ("MQTT_TLS_CA_FILE", "MQTT__TLS__CA_FILE"),
        ("DEVICES_LIGHT_UNIT_ID", "DEVICES__LIGHT__UNIT_ID"),
    ],
)
def test_a_variable_that_sets_nothing_is_warned_of_with_the_right_name(load, name, meant):
    assert load(**{name: "1"}).warnings == (f"POINTBRIDGE_{name} is ignored; did you mean POINTBRIDGE_{meant}?",)


def test_what_kubernetes_injects_is_harmless(load):
    link = "tcp://192.0.2.1:1883"
    injected = {"SERVICE_HOST": "192.0.2.1", "SERVICE_PORT_WEB": "80", "PORT": link, "PORT_1883_TCP_PROTO": "tcp"}
    settings = load(**injected, **{f"MQTT_{name}": value for name, value in injected.items()}, CONFIG="a", UNSET="")
    assert (settings.mqtt, settings.warnings) == (None, ())
