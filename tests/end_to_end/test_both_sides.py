"""The installed command between four simulators and real clients: Mosquitto's and mbpoll."""

import json
import re

import pytest

from tests.support.modbus import ModbusException, mbpoll
from tests.support.processes import free_port, need, pointbridge, run, running
from tests.support.waiting import until

DEVICES = {"climate": "lb706", "counter": "omd601", "light": "l420", "transformer": "rtt44"}
MEASUREMENTS = ("climate/temperature", "climate/pressure", "counter/value", "light/value", "transformer/k1_temperature")


class Site:
    def __init__(self, instruments, subscriber, broker_port, modbus_port, register_map):
        self.instruments = instruments
        self._subscriber = subscriber
        self._broker_port = broker_port
        self._modbus_port = modbus_port
        self._rows = {f"{row['device']}/{row['point']}": row for row in register_map}

    def heard(self, topic):
        lines = reversed(self._subscriber.out.split("\n")[:-1])
        return next((line.partition(" ")[2] for line in lines if line.startswith(f"lab/{topic} ")), "{}")

    def mqtt_value(self, point):
        reading = json.loads(self.heard(point))
        return reading["value"] if reading.get("quality") == "good" else None

    async def mqtt_write(self, point, value):
        command = json.dumps({"value": value, "id": point})
        await run(
            need("mosquitto_pub"), "-h", "127.0.0.1", "-p", self._broker_port, "-t", f"lab/{point}/set", "-m", command
        )
        return await until(lambda: json.loads(self.heard(f"{point}/result")))

    async def modbus(self, point, *values):
        row = self._rows[point]
        kind = "4:float" if row["type"] == "float32" else "4"
        return [
            float(text) for text in await mbpoll(self._modbus_port, row["unit_id"], row["address"], *values, kind=kind)
        ]

    def line(self, device):
        return self.instruments[device].port.received


@pytest.fixture
async def site(broker, rig):
    instruments = {
        name: await rig.instrument(model, unit_id=unit, writes="settings", interval=0.2)
        for unit, (name, model) in enumerate(DEVICES.items(), start=1)
    }
    modbus_port = free_port()
    await rig.process(instruments, name="lab", mqtt=broker.keys, modbus={"port": modbus_port})
    register_map = await pointbridge("map", "-c", rig.folder / "pointbridge.yaml", "--format", "json")
    async with running(need("mosquitto_sub"), "-h", "127.0.0.1", "-p", broker.port, "-v", "-t", "lab/#") as subscriber:
        site = Site(instruments, subscriber, broker.port, modbus_port, json.loads(register_map.out))
        await until(lambda: all(site.heard(f"{name}/availability") == "online" for name in DEVICES))
        yield site


async def test_values_and_writes_pass_between_mqtt_modbus_and_the_line(site):
    for point in MEASUREMENTS:
        assert await site.modbus(point) == [pytest.approx(site.mqtt_value(point), rel=1e-5)]
    assert site.mqtt_value("transformer/k1_temperature") == 68

    for point, value, on_the_line in (
        ("counter/limit_1", 12.5, b"#001L12.5\r"),
        ("light/averaging", 32, bytes.fromhex("68 0900 07 06 0100 20 16")),
    ):
        assert await site.mqtt_write(point, value) == {"status": "ok", "value": value, "id": point}
        assert site.line(point.partition("/")[0]).count(on_the_line) == 1
        assert await site.modbus(point) == [value]

    await site.modbus("counter/limit_2", -7.25)
    await site.modbus("climate/log_interval", 300)
    assert site.line("counter").count(b"#002L-7.25\r") == 1
    assert re.search(rb"0401..012C..\r\n(.*\n)*0403", site.line("climate"))
    await until(lambda: (site.mqtt_value("counter/limit_2"), site.mqtt_value("climate/log_interval")) == (-7.25, 300))

    site.instruments["transformer"].port.unplug()
    await until(lambda: site.heard("transformer/availability") == "offline")
    await until(lambda: site.mqtt_value("transformer/k1_temperature") is None)
    with pytest.raises(ModbusException, match="0B"):
        await site.modbus("transformer/k1_temperature")
