import asyncio
import signal
import socket
import tracemalloc

import pytest
from pymodbus.client import AsyncModbusTcpClient

from bridge.mqtt import connection, output
from bridge.mqtt.states import States
from tests.support.processes import free_port, need
from tests.support.rig import settled
from tests.support.waiting import polls, until

K1 = "lab/relay/k1_temperature"


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44", interval=60)


def status(service):
    return service.hub.outputs["mqtt"].status()


async def flood(device, count):
    """Updates that end with the value `count`. Returns by how many bytes the memory grew meanwhile."""
    for number in range(count - 10_000):
        device.store({"k1_temperature": number})
        if number % 1000 == 0:
            await asyncio.sleep(0)
    tracemalloc.start()
    try:
        for number in range(count - 10_000, count + 1):
            device.store({"k1_temperature": number})
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


async def test_an_empty_broker_gets_every_retained_topic_back_and_a_command_runs_once(broker, watcher, rig, lab):
    counter = await rig.instrument("omd601", writes="settings", points=["value"])
    await lab({"counter": counter})
    await watcher.sees("lab/counter/availability", "online")
    before = await broker.retained()

    await broker.restart()
    client = await broker.client("lab/#")
    await client.sees("lab/availability", "online")
    assert (await broker.retained()).keys() == before.keys()
    assert (await client.command("lab/counter/reset_counter_a", "PRESS"))["status"] == "ok"
    await lab.stop()
    assert len(counter.simulator.counter.actions) == 1


async def test_without_a_broker_modbus_serves_and_mqtt_joins_later(broker, rig, lab, caplog):
    await broker.stop()
    port = free_port()
    service = await lab({"relay": await rig.instrument("rtt44", unit_id=1)}, modbus={"port": port})
    await polls(service.hub.devices["relay"], 3)
    async with AsyncModbusTcpClient("127.0.0.1", port=port) as modbus:
        assert (await modbus.read_input_registers(0)).registers == [1]
    assert not status(service)["connected"]
    assert "connection refused" in status(service)["error"]
    assert caplog.text.count(f"cannot connect to 127.0.0.1:{broker.port}: connection refused") == 1

    await broker.start()
    await (await broker.client(K1)).sees(K1, value=68)
    assert status(service)["error"] is None


async def test_a_broker_that_never_answers_holds_up_neither_start_nor_stop(relay, lab, monkeypatch):
    monkeypatch.setattr(output, "LONGEST_START", 0.05)
    with socket.create_server(("127.0.0.1", free_port())) as mute:
        service = await lab({"relay": relay}, {"port": mute.getsockname()[1], "keepalive": 3600})
        await settled(service.hub.devices["relay"])
        assert not status(service)["connected"]
        await lab.stop()


async def test_bridges_with_different_names_share_a_broker(watcher, rig, lab, caplog):
    services = {name: await lab({"relay": await rig.instrument("rtt44")}, name=name) for name in ("a b", "a-b", "A b")}
    for name, service in services.items():
        await polls(service.hub.devices["relay"], 3)
        await watcher.sees(f"{name}/relay/availability", "online")
        assert watcher.received(f"{name}/availability") == ["online"]
    assert "lost the broker" not in caplog.text


async def test_the_same_name_twice_is_diagnosed(rig, lab, caplog):
    need("mosquitto")
    for _ in range(2):
        await lab({"relay": await rig.instrument("rtt44")})
    await until(lambda: "another has the same name (lab)" in caplog.text)


async def test_with_the_broker_down_memory_is_flat_and_only_the_latest_value_is_published(broker, relay, lab):
    await broker.stop()
    device = (await lab({"relay": relay})).hub.devices["relay"]
    await settled(device)
    assert await flood(device, 100_000) < 50_000

    await broker.start()
    client = await broker.client(K1)
    await client.sees(K1, value=100_000)
    assert len(client.received(K1)) == 1


async def test_with_the_broker_stalled_memory_is_flat_and_the_order_holds(broker, relay, lab):
    need("mosquitto")
    service = await lab({"relay": relay}, {"keepalive": 3600})
    device = service.hub.devices["relay"]
    await settled(device)
    client = await broker.client("lab/relay/availability", K1)
    await client.sees("lab/relay/availability", "online")

    broker.process.signal(signal.SIGSTOP)
    try:
        while not status(service)["queued"]:
            service.hub.outputs["mqtt"]._connection.retain("filler", bytes(100_000))
        device.stop()
        device.polled({"k1_temperature": 1}, 0)
        assert await flood(device, 20_000) < 50_000
        assert status(service)["queued"] < 2 * len(device.points)
        client.messages.clear()
    finally:
        broker.process.signal(signal.SIGCONT)
    await client.sees("lab/relay/availability", "online")
    assert [m.topic for m in client.messages] == [K1, "lab/relay/availability"]
    assert client.latest(K1)["value"] == 20_000
    assert status(service)["queued"] == 0


async def test_a_broker_that_falls_silent_is_left_and_joined_again(broker, relay, lab, monkeypatch, caplog):
    need("mosquitto")
    monkeypatch.setattr(connection, "KEEPALIVE_CHECK_PERIOD", 0.05)
    service = await lab({"relay": relay}, {"keepalive": 1})
    broker.process.signal(signal.SIGSTOP)
    try:
        await until(lambda: "has not answered for 1 s" in caplog.text)
    finally:
        broker.process.signal(signal.SIGCONT)
    await until(lambda: status(service)["connected"])


async def test_a_bug_restarts_the_output_and_polling_goes_on(watcher, rig, lab, monkeypatch, caplog):
    relay = await rig.instrument("rtt44")
    await lab({"relay": relay})
    await watcher.sees(K1, value=68)
    with monkeypatch.context() as patch:
        patch.setattr(States, "publish_changes", lambda *arguments: 1 / 0)
        relay.simulator.channels[0].temperature = 69
        await until(lambda: "failed, and starts again: division by zero" in caplog.text)
    await watcher.sees(K1, value=69)
    await watcher.sees("lab/availability", "online")
