import pytest

from bridge.settings import ConfigError, load_settings, settings_from

DEVICES = {"Küche 2.5": {"model": "rtt44", "port": "/no/such/port", "address": "1", "unit_id": 4}}
TEMPERATURE = "Küche 2.5.k1_temperature"


def modbus(**keys):
    return settings_from({"devices": DEVICES, "modbus": keys}).modbus


def site(*entries):
    return {"maps": {"100": [{"address": "0", "point": TEMPERATURE} | entry for entry in entries]}}


def test_keys_are_taken_as_people_type_them():
    settings = modbus(word_order="cdab", when_offline="Markers", allow="10.0.0.1, 2001:db8::/32, ::ffff:10.1.0.0/112")
    assert (settings.word_order, settings.when_offline) == ("CDAB", "markers")
    assert list(map(str, settings.allow)) == ["10.0.0.1/32", "2001:db8::/32", "10.1.0.0/16"]


def test_a_device_name_may_hold_dots():
    assert modbus(**site({})).maps[100][0].source == ("Küche 2.5", "k1_temperature")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"word_order": "big"}, "modbus.word_order: expected 'ABCD', 'CDAB'"),
        ({"allow": ["plc.local"]}, "modbus.allow.0: expected an IP address or a network"),
        ({"default_unit": 5}, "modbus.default_unit: no device or site map has unit id 5; choose one of 4"),
        ({"tcp": "off"}, "modbus.tcp: with TCP off and no `serial`, nothing is served"),
        ({"serial": {"baud": 9600}}, "modbus.serial.port: .*required"),
        ({"serial": "/no/such/../such/port"}, "modbus.serial.port: Küche 2.5 is polled on this port"),
        ({"serial": {"port": "/dev/x", "turnaround": 1, "reply_within": 1}}, "reply_within: no reply could be sent"),
        ({"serial": "127.0.0.1:4001"}, "modbus.serial.port: say how the serial server speaks"),
        ({"allow": []}, "modbus.allow: .*at least 1"),
        ({"allow_write": ["10.0.0.7/24"]}, "10.0.0.7 for that one address, or 10.0.0.0/24 for"),
        ({"maps": {"0": [{"address": 0, "point": TEMPERATURE}]}}, "modbus.maps.0: "),
        ({"maps": {"4": [{"address": 0, "point": TEMPERATURE}]}}, "modbus.maps.4: Küche 2.5 has unit id 4 too"),
        ({"maps": {"100": []}}, "modbus.maps.100: .*at least 1"),
        ({"maps": site({})["maps"] | {"0100": site({})["maps"]["100"]}}, "modbus.maps: two maps have the same unit"),
        (site({"point": "k1_temperature"}), "maps.100.0.point: expected DEVICE.POINT"),
        (site({"point": "Kuche 2.5.k1_temperature"}), "there is no device Kuche 2.5; did you mean Küche 2.5"),
        (site({"point": "Küche 2.5.k1_temperatur"}), "has no point k1_temperatur; did you mean k1_temperature"),
        (site({}, {"address": 1}), "maps.100.1.address: this overlaps Küche 2.5.k1_temperature at 0"),
        (site({"address": 65535}), "would end beyond 65535"),
        (site({"type": "string"}), "maps.100.0.type: text, and only text"),
        (site({"point": "Küche 2.5.serial_number", "type": "int32"}), "maps.100.0.type: text, and only text"),
        (site({"scale": "0"}), "maps.100.0.scale: expected a factor"),
        (site({"field": "quality", "scale": 10}), "only the value of a number can be scaled"),
        (site({"point": "Küche 2.5.k1_state", "scale": 10}), "only the value of a number can be scaled"),
        (site({"scal": 10}), "maps.100.0.scal: unknown key; did you mean scale"),
    ],
)
def test_a_mistake_is_named_with_its_cure(keys, message):
    with pytest.raises(ConfigError, match=message):
        modbus(**keys)


def test_a_mistake_in_a_map_has_its_line(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(
        "devices: {relay: {model: rtt44, port: /no/such/port, address: 1}}\n"
        "modbus:\n"
        "  maps:\n"
        "    100:\n"
        "      - {address: 0, point: relay.k1_temperature}\n"
        "      - {address: 2, point: relay.k9}\n"
    )
    with pytest.raises(ConfigError, match=r"site.yaml:6: modbus.maps.100.1.point: relay has no point k9"):
        load_settings(path)
