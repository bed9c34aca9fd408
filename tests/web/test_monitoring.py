import asyncio

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.modbus import read_pdu
from tests.support.processes import free_port
from tests.support.rtu import SerialMaster, rtu
from tests.support.sparkplug import KEYS
from tests.support.waiting import until
from tests.web.site import open_site

UNIT = 'a "b" \\'


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44", unit_id=1)


async def scrape(site):
    """By the name without its prefix, followed by the labels' values."""
    families = text_string_to_metric_families((await site.get("/metrics")).content)
    return {
        (sample.name.removeprefix("pointbridge_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


async def test_the_metrics_have_values_polls_latency_and_line_load(rig, relay):
    metrics = await scrape(await open_site(rig, {UNIT: relay}))

    assert metrics["point_value", UNIT, "k1_temperature", "°C"] == 68
    assert metrics["point_value", UNIT, "k1_problem", ""] == 0
    assert metrics["point_value", UNIT, "k1_state", ""] == 1
    assert metrics["point_quality", UNIT, "k1_temperature"] == 1
    assert metrics["point_quality", UNIT, "k5_temperature"] == 5
    assert ("point_value", UNIT, "k5_temperature", "°C") not in metrics
    assert metrics["device_online", UNIT] == metrics["healthy",] == 1
    assert metrics["polls_total", UNIT] == metrics["poll_duration_seconds_count", UNIT] > 0
    assert metrics["poll_duration_seconds_sum", UNIT] > 0
    assert metrics["port_busy_seconds_total", relay.port.name] > 0
    assert metrics["errors_total", UNIT, "refused"] == metrics["pending_writes", UNIT] == 0
    assert metrics["process_resident_memory_bytes",] > 0


async def test_an_offline_instrument_has_no_values_and_the_bridge_stays_healthy(rig, relay):
    site = await open_site(rig, {"unit": relay})
    relay.port.unplug()
    await until(lambda: site.device().statistics.errors["port"])

    metrics = await scrape(site)

    assert (await site.get("/healthz"))[:2] == (200, "ok\n")
    assert not [name for name, *_ in metrics if name == "point_value"]
    assert (metrics["device_online", "unit"], metrics["device_outages_total", "unit"]) == (0, 1)
    assert metrics["errors_total", "unit", "port"] > 0


async def test_the_health_check_fails_with_the_problems_of_the_bridge_itself(rig, relay):
    site = await open_site(rig, {"unit": relay})
    site.service.hub.failing_outputs.add("mqtt")

    assert (await site.get("/healthz"))[:2] == (503, "mqtt keeps failing\n")
    assert (await scrape(site))["healthy",] == 0


async def test_the_metrics_follow_the_other_outputs(broker, rig, relay):
    port = free_port()
    site = await open_site(rig, {"unit": relay}, mqtt=broker.keys, modbus={"port": port}, history={})
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(bytes.fromhex("0001 0000 0006 09 04 0000 0001"))  # to a unit that does not exist
    await reader.readexactly(9)
    await until(lambda: site.service.hub.outputs["mqtt"].status()["published"])

    metrics = await scrape(site)
    writer.close()

    assert metrics["modbus_clients",] == metrics["modbus_requests_total",] == 1
    assert metrics["modbus_exceptions_total", "0A"] == 1
    assert metrics["mqtt_connected",] == 1
    assert metrics["mqtt_published_total",] > 0
    assert metrics["history_failing",] == metrics["history_dropped_total",] == 0
    assert metrics["mqtt_failing",] == metrics["mqtt_refused_total", "access"] == 0
    assert ("modbus_serial_open",) not in metrics


async def test_the_metrics_follow_the_serial_line_and_the_edge_node(broker, rig, relay):
    plc = rig.enter_context(SerialMaster(rig.folder / "plc"))
    modbus = {"tcp": False, "serial": plc.bridge.name}
    site = await open_site(rig, {"unit": relay}, modbus=modbus, sparkplug=broker.keys | KEYS)
    plc.put(2 * rtu(9, read_pdu(0, 1)))
    await plc.read(0)
    await until(lambda: site.service.hub.outputs["sparkplug"].status()["devices"])

    metrics = await scrape(site)

    assert metrics["modbus_serial_open",] == metrics["modbus_serial_requests_total",] == 1
    assert metrics["modbus_serial_other_frames_total",] == 2
    assert metrics["modbus_serial_skipped_bytes_total",] == metrics["modbus_serial_dropped_replies_total",] == 0
    assert metrics["sparkplug_connected",] == metrics["sparkplug_born",] == metrics["sparkplug_devices",] == 1
    assert metrics["sparkplug_births_total",] >= 1
    assert metrics["sparkplug_failing",] == metrics["sparkplug_commands_total", "error"] == 0
