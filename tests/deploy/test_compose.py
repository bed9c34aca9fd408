"""The Compose files, as Compose v2 understands them."""

import pytest

FILES = ("compose.yaml", "compose.demo.yaml")


def published(services):
    ports = (port for service in services.values() for port in service["ports"])
    return {int(port["published"]): port["host_ip"] for port in ports}


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("variables", [{}, {"MQTT_PASSWORD": ""}], ids=["unset", "empty"])
async def test_compose_refuses_to_go_on_without_a_password(compose, file, variables):
    outcome = await compose.config(file, **variables)
    assert outcome.status != 0
    assert "MQTT_PASSWORD" in outcome.err
    assert "deploy/.env" in outcome.err


@pytest.mark.parametrize("file", FILES)
async def test_every_container_is_confined_and_its_log_is_capped(compose, file):
    services = await compose.services(file)
    assert services.keys() == {"pointbridge", "mosquitto"}
    for service in services.values():
        assert not service.get("privileged")
        assert not service.get("cap_add")
        assert service["cap_drop"] == ["ALL"]
        assert service["read_only"]
        assert service["logging"]["options"].keys() == {"max-size", "max-file"}


async def test_each_port_can_be_published_on_a_network_of_its_own(compose):
    assert published(await compose.services("compose.yaml")) == dict.fromkeys((502, 1883, 8080), "0.0.0.0")
    addresses = {"MODBUS_ADDRESS": "127.0.0.2", "MQTT_ADDRESS": "127.0.0.3", "WEB_ADDRESS": "127.0.0.4"}
    services = await compose.services("compose.yaml", **addresses)
    assert published(services) == {502: "127.0.0.2", 1883: "127.0.0.3", 8080: "127.0.0.4"}


async def test_the_demo_is_published_on_loopback_only(compose):
    assert published(await compose.services("compose.demo.yaml")) == dict.fromkeys((1883, 5020, 8080), "127.0.0.1")


async def test_the_bridge_listens_where_its_ports_are_published_to(compose):
    bridge = (await compose.services("compose.yaml"))["pointbridge"]
    targets = {port["published"]: str(port["target"]) for port in bridge["ports"]}
    for section, port in (("MODBUS", "502"), ("WEB", "8080")):
        assert bridge["environment"][f"POINTBRIDGE_{section}__HOST"] == "0.0.0.0"
        assert bridge["environment"][f"POINTBRIDGE_{section}__PORT"] == targets[port]


async def test_serial_ports_come_from_the_live_dev_of_the_host(compose):
    bridge = (await compose.services("compose.yaml", SERIAL_GROUP="18"))["pointbridge"]
    assert "devices" not in bridge
    assert ("/dev", "/dev", True) in [(v["source"], v["target"], v.get("read_only")) for v in bridge["volumes"]]
    assert {"c 188:* rw", "c 166:* rw"} <= set(bridge["device_cgroup_rules"])
    assert bridge["group_add"] == ["18"]


async def test_setup_is_not_switched_on_unless_asked_for(compose):
    async def setup(**variables):
        services = await compose.services("compose.yaml", WEB_PASSWORD="chosen", **variables)
        return services["pointbridge"]["environment"]["POINTBRIDGE_WEB__SETUP"]

    assert (await setup(), await setup(WEB_SETUP="true")) == ("", "true")


async def test_the_bundled_broker_can_be_left_out(compose):
    assert (await compose.services("compose.yaml"))["mosquitto"]["deploy"]["replicas"] == 1
    services = await compose.services("compose.yaml", MQTT_HOST="host.docker.internal", BUNDLED_BROKER="0")
    assert services["mosquitto"]["deploy"]["replicas"] == 0
    assert services["pointbridge"]["extra_hosts"] == ["host.docker.internal=host-gateway"]
