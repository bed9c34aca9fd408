import socket

from bridge.demo_broker import demo_broker, first_free_port
from tests.support.processes import free_port, listening, need, run


async def test_an_installed_mosquitto_serves_mqtt_5_and_ends_with_the_demo(tmp_path):
    need("mosquitto")
    port = free_port()
    async with demo_broker("localhost", port, tmp_path) as mosquitto:
        assert mosquitto
        assert (await run(need("mosquitto_pub"), "-h", "127.0.0.1", "-p", port, "-V", 5, "-t", "a", "-n")).status == 0
    assert not listening(port)


async def test_the_embedded_broker_stands_in_for_one_that_does_not_start(tmp_path, monkeypatch, caplog):
    (tmp_path / "mosquitto").write_text("#!/bin/sh\necho Unable to open config file >&2")
    (tmp_path / "mosquitto").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    port = free_port()
    async with demo_broker("127.0.0.1", port, tmp_path) as mosquitto:
        assert not mosquitto
        assert listening(port)
    assert "Unable to open config file" in caplog.text


def test_a_port_that_is_taken_is_passed_over():
    port = free_port()
    assert first_free_port(port) == port
    with socket.create_server(("127.0.0.1", port)):
        assert first_free_port(port) > port
