import asyncio
import logging
import time
import tracemalloc

import pytest
from paho.mqtt.publish import single

from bridge.mqtt import commands, connection
from tests.support.processes import need, run
from tests.support.rig import settled
from tests.support.waiting import polls, until

LIMIT = "lab/counter/limit_1"
RESET = "lab/counter/reset_counter_a"


@pytest.fixture
async def counter(rig):
    return await rig.instrument("omd601", writes="settings", points=["value", "limit_1"])


@pytest.fixture
def start(lab, watcher):
    async def start(instrument, name="counter", **mqtt):
        service = await lab({name: instrument}, mqtt)
        await settled(service.hub.devices[name])
        await watcher.sees(f"lab/{name}/availability", "online")
        return service.hub.devices[name]

    return start


async def test_a_result_carries_the_id_and_follows_the_new_state(watcher, start, counter):
    counter.keys["deadband"] = {"limit_1": 100}
    await start(counter)
    result = await watcher.command(LIMIT, {"value": 1000.5, "id": "a1"})
    assert result == {"status": "ok", "value": 1000.5, "id": "a1"}
    assert counter.simulator.counter.settings["1L"] == 1000.5
    news = [m for m in watcher.messages if m.topic in (LIMIT, f"{LIMIT}/result")]
    assert [(m.topic, m.content["value"]) for m in news[-2:]] == [(LIMIT, 1000.5), (f"{LIMIT}/result", 1000.5)]


async def test_commands_are_taken_as_people_type_them(watcher, start, rig):
    await start(await rig.instrument("lb706", writes="settings", points=["temperature"]), "climate")
    for key, typed, value in (
        ("temperature_alarm_high", " 21,5\r\n", 21.5),
        ("log_interval", "\ufeff015 ", 15),
        ("log_overwrite", "ON", True),
        ("log_overwrite", " off ", False),
        ("display_field_4", "Dew_Point\n", "dew_point"),
        ("station_name", ' {"value": "{A}"}', "{A}"),
        ("station_name", {"value": ""}, ""),
        ("set_clock", "press", "PRESS"),
    ):
        result = await watcher.command(f"lab/climate/{key}", typed)
        assert (result["status"], result.get("value")) == ("ok", value), result


async def test_a_bad_command_gets_an_error_sends_nothing_and_the_next_one_works(watcher, start, counter):
    await start(counter)
    for topic, payload, cause in (
        (LIMIT, b"", "empty"),
        (LIMIT, b"\xff\xfe5", "not UTF-8"),
        (LIMIT, b"1" * 100_000, "too large"),
        (LIMIT, "warm", "expected a number"),
        (LIMIT, "nan", "expected a number"),
        (LIMIT, "10000", "out of range"),
        (LIMIT, '{"value": ', "like JSON"),
        (LIMIT, '{"value": NaN}', 'needs a "value"'),
        (LIMIT, {"value": [5]}, 'needs a "value"'),
        (RESET, "1", "takes PRESS"),
        ("lab/counter/value", "5", "read-only"),
        ("lab/counter/baud", "9600", "writes: service"),
        ("lab/counter/limit1", "5", "did you mean limit_1"),
        ("lab/nobody/limit_1", "5", "no device"),
        ("lab/counter/display_text", b"", "empty"),
    ):
        result = await watcher.command(topic, payload)
        assert result["status"] == "error"
        assert cause in result["error"]
    assert (await watcher.command(LIMIT, {"id": 7}))["id"] == 7
    assert b"1L" not in counter.port.received
    assert await watcher.command(LIMIT, "5") == {"status": "ok", "value": 5}


async def test_a_huge_command_is_refused_in_little_memory(broker, rig, lab, counter):
    path = rig.folder / "huge"
    path.write_bytes(b"1" * 20_000_000)
    client = await broker.client(f"{LIMIT}/result")
    await lab({"counter": counter})
    tracemalloc.start()
    try:
        await run(need("mosquitto_pub"), "-h", "127.0.0.1", "-p", broker.port, "-t", f"{LIMIT}/set", "-f", path)
        result = await client.sees(f"{LIMIT}/result")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert "too large" in result["error"]
    assert peak < 8_000_000


async def test_commands_run_in_order_and_each_gets_a_result(watcher, start, counter):
    await start(counter)
    await asyncio.gather(*(watcher.publish(f"{LIMIT}/set", {"value": n, "id": n}) for n in range(10)))
    await until(lambda: len(watcher.received(f"{LIMIT}/result")) == 10)
    assert watcher.received(f"{LIMIT}/result") == [{"status": "ok", "value": n, "id": n} for n in range(10)]
    assert counter.simulator.counter.settings["1L"] == 9


async def test_a_command_beyond_the_bound_is_dropped_with_a_warning(watcher, start, counter, monkeypatch, caplog):
    device = await start(counter)
    monkeypatch.setattr(commands, "MOST_COMMANDS", 0)
    await watcher.publish(f"{LIMIT}/set", "5")
    await until(lambda: "a command was dropped" in caplog.text)
    assert not device.recent_writes


async def test_a_secret_is_in_no_result_state_or_log(watcher, start, rig, caplog):
    caplog.set_level(logging.DEBUG, "device.climate")
    panel = await rig.instrument("lb706", writes="settings", points=["temperature"])
    await start(panel, "climate")
    for payload in ("7391x", '{"value": "7391', b"7391\xff"):
        assert (await watcher.command("lab/climate/sim_pin", payload))["status"] == "error"
    result = await watcher.command("lab/climate/sim_pin", "7391")
    assert (result["status"], result["value"], panel.simulator.settings.pin) == ("ok", None, "7391")
    assert not [m for m in watcher.messages if b"7391" in m.payload and not m.topic.endswith("/set")]
    assert "sim_pin" in caplog.text
    assert "7391" not in caplog.text


async def test_the_drivers_note_is_in_the_result(watcher, start, counter):
    counter.keys["writes"] = "service"
    await start(counter)
    assert "baud" in (await watcher.command("lab/counter/baud", "19200"))["note"]


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
async def test_a_retained_command_is_ignored_with_one_warning(broker, watcher, start, counter, caplog, protocol):
    need("mosquitto")
    await watcher.publish(f"{RESET}/set", "PRESS", retain=True)
    device = await start(counter, protocol=protocol)
    await broker.client(client_id="pointbridge-lab")  # the bridge loses its connection, and comes back
    await until(lambda: watcher.received("lab/availability").count("online") >= 2)
    assert (await watcher.command(LIMIT, "5"))["status"] == "ok"
    assert [record.point for record in device.recent_writes] == ["limit_1"]
    assert caplog.text.count(f"the retained message on {RESET}/set is ignored") == 1


async def test_mqtt_5_also_ignores_a_retained_command_as_it_is_published(watcher, start, counter, caplog):
    need("mosquitto")
    device = await start(counter, protocol="5")
    await watcher.publish(f"{RESET}/set", "PRESS", retain=True)
    await until(lambda: "is ignored" in caplog.text)
    await polls(device)
    assert not device.recent_writes


async def test_a_command_sent_while_the_bridge_is_away_never_runs(watcher, start, counter, lab):
    await lab({"counter": counter})
    await lab.stop()
    await watcher.publish(f"{RESET}/set", "PRESS")
    device = await start(counter)
    assert (await watcher.command(LIMIT, "5"))["status"] == "ok"
    assert [record.point for record in device.recent_writes] == ["limit_1"]


async def test_a_command_that_waited_while_the_bridge_was_suspended_never_runs(
    broker, watcher, start, counter, monkeypatch, caplog
):
    need("mosquitto")
    monkeypatch.setattr(connection, "KEEPALIVE_CHECK_PERIOD", 0.05)
    device = await start(counter, keepalive=1)
    press_and_freeze(broker.port, seconds=1.1)
    await until(lambda: "the bridge was suspended" in caplog.text)
    await polls(device)
    assert not device.recent_writes


def press_and_freeze(port, seconds):
    """Blocks the loop that the bridge runs on."""
    single(f"{RESET}/set", "PRESS", qos=1, hostname="127.0.0.1", port=port)
    time.sleep(seconds)


async def test_asking_for_history_without_one_is_a_warning(watcher, start, counter, caplog):
    await start(counter)
    await watcher.publish("lab/counter/history/get", {"since": "2026-01-01T00:00:00Z"})
    await until(lambda: "no history section" in caplog.text)
