"""The shipped flow in real Node-RED: its buttons are clicked, and its debug nodes watched, as in the editor."""

import asyncio
import json
import signal
from collections import defaultdict
from contextlib import asynccontextmanager

import aiohttp
import pytest

from tests.support.installed import installed
from tests.support.modbus import mbpoll
from tests.support.processes import POINTBRIDGE, ROOT, free_port, need, running
from tests.support.waiting import until

FLOW = ROOT / "config/node-red-flow.json"
PATIENCE = 60
LIMIT_1 = 1100

pytestmark = pytest.mark.timeout(300)


class Editor:
    """`shown` holds what each debug node has shown, by the node's name."""

    def __init__(self, session, flow):
        self.shown = defaultdict(list)
        self._session = session
        self._ids = {node.get("name"): node["id"] for node in flow}

    async def watch(self, socket):
        async for frame in socket:
            for debug in (event["data"] for event in frame.json() if event["topic"] == "debug"):
                self.shown[debug["name"]].append(float(debug["msg"]) if debug["format"] == "number" else debug["msg"])

    async def click(self, name):
        assert (await self._session.post(f"/inject/{self._ids[name]}")).status == 200

    async def shows(self, name, expected):
        """Wait until this is the node's latest message."""
        try:
            await until(lambda: self.shown[name][-1:] == [expected], PATIENCE)
        except AssertionError:
            raise AssertionError(f"{name} does not show {expected!r}: {dict(self.shown)}") from None


@asynccontextmanager
async def node_red(folder, mqtt_port, modbus_port, silence_ms=150_000):
    program = installed("node-red", by="tests/consumers/install-node-red") / "node_modules/node-red/red.js"
    text = FLOW.read_text().replace('"1883"', f'"{mqtt_port}"').replace('"5020"', f'"{modbus_port}"')
    flow = json.loads(text.replace("SILENCE = 150000", f"SILENCE = {silence_ms}"))
    port = free_port()
    settings = {"uiHost": "127.0.0.1", "uiPort": port, "flowFile": "flows.json", "telemetry": {"enabled": False}}
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    async with (
        running(need("node"), program, "--userDir", folder) as process,
        aiohttp.ClientSession(f"http://127.0.0.1:{port}") as session,
    ):
        await process.prints("Started flows", timeout=120)
        editor = Editor(session, flow)
        async with session.ws_connect("/comms") as socket:
            await socket.send_json({"subscribe": "debug"})
            watching = asyncio.create_task(editor.watch(socket))
            assert (await session.post("/flows", json=flow)).status == 204
            yield editor
        await watching
    assert "[error]" not in process.out


class Site:
    """The devices that the flow uses, as the demo names them, behind a bridge in a process of its own."""

    def __init__(self, rig, broker, devices):
        self.climate, self.counter, self.transformer = devices.values()
        self.modbus_port = free_port()
        self._start = lambda: rig.process(devices, mqtt=broker.keys, modbus={"port": self.modbus_port})

    @property
    def limit(self):
        return self.counter.simulator.counter.settings["1L"]

    async def start_bridge(self):
        self.bridge = await self._start()


@pytest.fixture
async def site(broker, rig):
    devices = {
        "climate": await rig.instrument("lb706", unit_id=1),
        "counter": await rig.instrument("omd601", unit_id=2, writes="settings"),
        "transformer": await rig.instrument("rtt44", unit_id=4),
    }
    site = Site(rig, broker, devices)
    await site.start_bridge()
    return site


@pytest.fixture
async def editor(site, broker, tmp_path):
    async with node_red(tmp_path, broker.port, site.modbus_port) as editor:
        await editor.shows("MQTT reading", 21.5)
        await editor.shows("Modbus reading", 68)
        yield editor


async def test_a_value_and_a_write_pass_each_way(site, editor):
    site.climate.simulator.temperature = -3.25
    site.transformer.simulator.channels[0].temperature = 93
    await editor.shows("MQTT reading", -3.25)
    await editor.shows("Modbus reading", 93)
    assert b"1L" not in site.counter.port.received

    await editor.click("Set to 250 by MQTT")
    await editor.shows("MQTT written", 250)
    assert site.limit == 250
    await editor.click("Set to 300 by Modbus")
    await editor.shows("Modbus written", 300)
    assert site.limit == 300


async def test_a_reading_that_is_not_good_gives_its_quality_and_no_value(site, editor):
    site.climate.simulator.flags = 1
    site.transformer.simulator.channels[0].state = "ZER"
    await editor.shows("MQTT reading", "fault")
    await editor.shows("Modbus reading", "fault")
    site.climate.port.silent = site.transformer.port.silent = True
    await editor.shows("MQTT reading", "offline")
    await editor.shows("Modbus reading", "offline")


async def test_a_write_that_fails_is_not_shown_as_written(site, editor):
    site.counter.port.silent = True
    await editor.click("Set to 250 by MQTT")
    await editor.click("Set to 300 by Modbus")
    await until(lambda: editor.shown["MQTT write failed"] and editor.shown["Modbus write failed"], PATIENCE)
    assert editor.shown["MQTT written"] == editor.shown["Modbus written"] == []


async def test_the_last_value_of_a_bridge_that_died_is_not_passed_on(site, editor):
    site.bridge.signal(signal.SIGKILL)
    await editor.shows("MQTT reading", "bridge offline")
    await until(lambda: isinstance(editor.shown["Modbus reading"][-1], str), PATIENCE)
    editor.shown.clear()
    site.climate.simulator.temperature = 30
    site.transformer.simulator.channels[0].temperature = 93
    await site.start_bridge()
    await editor.shows("MQTT reading", 30)
    await editor.shows("Modbus reading", 93)
    assert 21.5 not in editor.shown["MQTT reading"]


async def test_what_a_broker_has_kept_of_a_site_without_power_expires(broker, tmp_path):
    client = await broker.client()
    for topic in ("pointbridge/availability", "pointbridge/climate/availability"):
        await client.publish(topic, "online", retain=True)
    await client.publish("pointbridge/climate/temperature", {"value": 21.5, "quality": "good"}, retain=True)
    async with node_red(tmp_path, broker.port, free_port(), silence_ms=1000) as editor:
        await editor.shows("MQTT reading", "bridge offline")


async def test_a_lost_broker_is_shown_and_values_return_with_it(broker, editor):
    await broker.stop()
    await editor.shows("MQTT reading", "no broker")
    await broker.start()
    await editor.shows("MQTT reading", 21.5)


async def test_the_flow_works_against_the_demo(tmp_path):
    mqtt_port, modbus_port = free_port(), free_port()
    ports = ("--mqtt-port", mqtt_port, "--modbus-port", modbus_port, "--web-port", free_port())
    async with running(POINTBRIDGE, "demo", *ports) as demo:
        await demo.prints("The demo is running")
        async with node_red(tmp_path, mqtt_port, modbus_port) as editor:
            await until(lambda: float in map(type, editor.shown["MQTT reading"]), PATIENCE)
            await until(lambda: float in map(type, editor.shown["Modbus reading"]), PATIENCE)
            for way, limit in (("MQTT", 250), ("Modbus", 300)):
                await editor.click(f"Set to {limit} by {way}")
                await editor.shows(f"{way} written", limit)
                assert await mbpoll(modbus_port, 2, LIMIT_1, kind="4:float") == [str(limit)]
