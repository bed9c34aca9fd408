"""The newest Home Assistant, on Mosquitto, in front of the bridge and all four simulators."""

import json
import signal
from datetime import datetime

import pytest

from bridge.contract import Action, Choice, Level, Number, Quantity, Text
from bridge.settings import settings_from
from tests.consumers.home_assistant import home_assistant
from tests.support.rig import settled
from tests.support.waiting import until

pytestmark = pytest.mark.timeout(600)

MODELS = {"climate": "lb706", "counter": "omd601", "light": "l420", "transformer": "rtt44"}
TEMPERATURE = "sensor.lab_climate_temperature"


async def instrument(rig, model, variant=None, **keys):
    return await rig.instrument(model, variant, **{"interval": 0.3, "timeout": 2, **keys})


async def all_four(rig, broker, writes):
    instruments = {name: await instrument(rig, model, writes=writes) for name, model in MODELS.items()}
    service = await rig.bridge(instruments, name="lab", mqtt=broker.keys)
    return instruments, service.hub.devices


def expected_entities(devices):
    """Their ids without the domain, each with its device and point."""
    return {
        f"lab_{device.name}_{key}": (device, point)
        for device in devices.values()
        for key, point in device.points.items()
        if key not in device.absent and (device.options.writes.allows(point.write) or point.readable)
    }


def takes_writes(device):
    return any(device.options.writes.allows(point.write) for point in device.points.values())


async def discovered(assistant, devices):
    for device in devices.values():
        await settled(device)  # only then is it known which points are absent
    connections = {"lab_availability", *(f"lab_{name}_availability" for name in devices)}
    writes = {f"lab_{name}_last_write" for name, device in devices.items() if takes_writes(device)}
    expected = expected_entities(devices).keys() | connections | writes
    return await assistant.waits_for(("entities",), lambda found: {name.split(".")[1] for name in found} == expected)


def agrees(entity, device, point):
    reading, state = device.readings[point.key], entity["state"]
    if reading.quality.label == "fault":
        return state == "unavailable"
    if reading.value is None or isinstance(point, Action):
        return state in ("unknown", "")
    if state in (None, "unknown", "unavailable") or entity.get("unit_of_measurement") != point.unit:
        return False
    if isinstance(reading.value, bool):
        return state == ("on" if reading.value else "off")
    if isinstance(reading.value, datetime):
        return datetime.fromisoformat(state) == reading.value
    return state == reading.value.strip() if isinstance(reading.value, str) else float(state) == reading.value


async def all_enabled(assistant, devices):
    """Waits until every entity shows what the bridge has."""
    await discovered(assistant, devices)
    await assistant.enable_all()
    expected = expected_entities(devices)
    wrong = {}

    def all_agree(entities):
        wrong.clear()
        for name, entity in entities.items():
            if (source := expected.get(name.split(".")[1])) and not agrees(entity, *source):
                wrong[name] = (entity["state"], source[0].readings[source[1].key])
        return not wrong

    try:
        return await assistant.waits_for(("entities",), all_agree)
    finally:
        assert not wrong


def has(entity, **fields):
    return {name: entity.get(name) for name in fields} == fields


async def test_every_entity_shows_its_value_and_each_kind_of_control_reaches_a_simulator(broker, assistant, rig):
    instruments, devices = await all_four(rig, broker, "service")
    panel, counter, meter = (instruments[name].simulator for name in ("climate", "counter", "light"))

    first_view = await discovered(assistant, devices)
    assert has(first_view[TEMPERATURE], enabled=True, category=None)
    assert has(first_view["number.lab_climate_log_interval"], enabled=True, category="config")
    assert has(first_view["sensor.lab_climate_firmware"], enabled=True, category="diagnostic")
    assert has(first_view["button.lab_climate_erase_log"], enabled=False)
    assert has(first_view["number.lab_light_calibration_ke"], enabled=False, category="config")
    assert has(first_view["sensor.lab_light_adc"], enabled=False)

    entities = await all_enabled(assistant, devices)
    for entity_id, state, unit, device_class in (
        (TEMPERATURE, "21.5", "°C", "temperature"),
        ("sensor.lab_climate_humidity", "45.0", "%", "humidity"),
        ("sensor.lab_climate_pressure", "1003.2", "hPa", "pressure"),
        ("sensor.lab_counter_value", "1234.0", None, None),
        ("sensor.lab_light_value", "480.0", "lx", "illuminance"),
        ("sensor.lab_transformer_k1_temperature", "68", "°C", "temperature"),
    ):
        assert float(entities[entity_id]["state"]) == float(state)
        assert has(entities[entity_id], unit_of_measurement=unit, device_class=device_class, state_class="measurement")
    assert has(entities["sensor.lab_transformer_k1_temperature"], precision=0, quality="good")
    assert has(entities["sensor.lab_transformer_k4_state"], state="on", device_class="enum")
    assert has(entities["binary_sensor.lab_light_over_range"], state="off", device_class="problem")

    found = await assistant.ask("devices")
    assert {name: device["via"] for name, device in found.items()} == {"lab": None} | dict.fromkeys(MODELS, "lab")
    assert has(found["transformer"], manufacturer="HiTiN", model="RTT44", serial_number="02309")
    assert has(found["light"], sw_version="2.0.0003")

    await assistant.call("set_value", "number.lab_light_averaging", value=12)
    await assistant.shows("number.lab_light_averaging", "12")
    assert meter.settings["averaging"] == 12

    await assistant.call("set_value", "number.lab_counter_limit_1", value=250.5)
    await assistant.shows("number.lab_counter_limit_1", "250.5")
    assert counter.counter.settings["1L"] == 250.5

    await assistant.shows("select.lab_counter_brightness", "unknown")  # it cannot be read
    await assistant.call("select_option", "select.lab_counter_brightness", option="40%")
    assert has(await assistant.shows("select.lab_counter_brightness", "40%"), quality="assumed")
    assert counter.counter.settings["8r"] == 4

    flags = panel.logger.flags.value
    await assistant.call("toggle", "switch.lab_climate_log_overwrite")
    toggled = {"on": "off", "off": "on"}[entities["switch.lab_climate_log_overwrite"]["state"]]
    await assistant.shows("switch.lab_climate_log_overwrite", toggled)
    assert panel.logger.flags.value != flags

    await assistant.call("set_value", "text.lab_counter_display_text", value="HELLO")
    await assistant.shows("text.lab_counter_display_text", "HELLO")
    assert counter.counter.texts["9D"].strip() == "HELLO"

    await assistant.call("set_value", "text.lab_climate_sim_pin", value="0815")
    await until(lambda: panel.settings.pin == "0815")
    assert "0815" not in json.dumps((await assistant.ask("entity", "text.lab_climate_sim_pin"))["state"])

    await assistant.call("press", "button.lab_counter_reset_counter_a")
    await until(lambda: counter.counter.input_a == 0)

    assert await assistant.ask("complaints") == []


async def test_without_writes_nothing_is_a_control(broker, assistant, rig):
    _, devices = await all_four(rig, broker, "none")
    entities = await all_enabled(assistant, devices)
    assert {name.split(".")[0] for name in entities} == {"sensor", "binary_sensor"}
    assert has(entities["sensor.lab_climate_log_interval"], state="10", category="diagnostic")
    assert await assistant.ask("complaints") == []


async def test_entities_go_unavailable_and_return_with_the_point_the_instrument_and_the_bridge(broker, assistant, rig):
    instruments = {name: await instrument(rig, model, writes="service", timeout=1) for name, model in MODELS.items()}
    bridge = await rig.process(instruments, name="lab", mqtt=broker.keys)
    await assistant.shows("number.lab_climate_log_interval", "10")
    await assistant.enable_all()
    values = {
        "climate": (TEMPERATURE, "21.5"),
        "counter": ("binary_sensor.lab_counter_relay_1", "on"),
        "light": ("number.lab_light_averaging", "6"),
        "transformer": ("sensor.lab_transformer_k1_temperature", "68"),
    }

    async def all_show(state=None):
        for entity_id, value in values.values():
            await assistant.shows(entity_id, state or value)

    await all_show()
    channel = instruments["transformer"].simulator.channels[0]
    channel.state, channel.temperature = "ZER", None
    await assistant.shows("sensor.lab_transformer_k1_temperature", "unavailable")
    await assistant.shows("sensor.lab_transformer_k2_temperature", "71")
    channel.state, channel.temperature = "WYL", 68
    await all_show()

    for name, (entity_id, value) in values.items():
        instruments[name].port.silent = True
        await assistant.shows(entity_id, "unavailable")
        await assistant.shows(f"binary_sensor.lab_{name}_availability", "off")
        instruments[name].port.silent = False
        await assistant.shows(entity_id, value)

    for ending in (signal.SIGTERM, signal.SIGKILL):
        bridge.signal(ending)
        await all_show("unavailable")
        await assistant.shows("binary_sensor.lab_availability", "off")
        await bridge.wait()
        bridge = await rig.process(instruments, name="lab", mqtt=broker.keys)
        await all_show()
    assert await assistant.ask("complaints") == []

    await broker.stop()
    await all_show("unavailable")
    await broker.start()
    await all_show()
    await assistant.call("set_value", "number.lab_light_averaging", value=12)
    await assistant.shows("number.lab_light_averaging", "12")
    # Home Assistant reports the loss of its own connection.
    assert [line for line in await assistant.ask("complaints") if "mqtt.client" not in line.split(":")[0]] == []


async def test_entities_outlast_restarts_and_changes_and_leave_no_ghosts(broker, assistant, rig):
    climate = await instrument(rig, "lb706", writes="settings")
    meter = await instrument(rig, "l420", {"kind": 2})
    relay = await instrument(rig, "rtt44")
    first = await rig.process({"climate": climate, "Küche 2.5": meter, "old": relay}, name="lab", mqtt=broker.keys)
    kept = (TEMPERATURE, "sensor.lab_kuche_2_5_value")
    await assistant.shows("sensor.lab_old_k1_temperature", "68")
    await assistant.shows("number.lab_climate_log_interval", "10")
    await assistant.shows("sensor.lab_climate_temperature_2", "19.25")
    assert has(await assistant.shows(kept[1], "480.0"), unit_of_measurement="W/m²", device_class="irradiance")
    before = await assistant.ask("entities")
    await first.stop()

    # A restart with the instruments off, and without one of them.
    climate.port.silent = meter.port.silent = True
    devices = {"climate": climate.keys, "Küche 2.5": meter.keys}
    service = await rig.bridge(devices, name="lab", mqtt=broker.keys)
    entities = await assistant.waits_for(("entities",), lambda found: not any("lab_old" in name for name in found))
    assert entities.keys() >= {name for name in before if "lab_old" not in name}
    assert has(entities[kept[1]], state="unavailable", unit_of_measurement="W/m²")
    await assistant.waits_for(("devices",), lambda found: found.keys() == {"lab", "climate", "Küche 2.5"})

    # A reload with a new label, port and level, for a unit with one thermometer less.
    smaller = await instrument(rig, "lb706", {"probe": "lb701"}, label="Hala główna")
    meter.port.silent = False
    await service.reload(
        settings_from({"name": "lab", "mqtt": broker.keys, "devices": devices | {"climate": smaller.keys}})
    )
    await assistant.shows("sensor.lab_climate_log_interval", "10")
    await assistant.loses("number.lab_climate_log_interval")
    await assistant.loses("sensor.lab_climate_temperature_2")
    await assistant.loses("binary_sensor.lab_climate_temperature_2_error")  # a disabled one
    await assistant.shows(TEMPERATURE, "21.5")
    await assistant.shows(kept[1], "480.0")
    after = await assistant.ask("entities")
    assert all(after[name]["created"] == before[name]["created"] for name in kept)
    assert "Hala główna" in await assistant.ask("devices")
    assert await assistant.ask("complaints") == []

    async with home_assistant(broker) as newcomer:
        await newcomer.shows(TEMPERATURE, "21.5")
        assert await newcomer.ask("entity", "sensor.lab_climate_temperature_2") is None
        assert await newcomer.ask("complaints") == []


async def test_points_that_home_assistant_would_stumble_over(broker, assistant, rig):
    service = await rig.bridge(
        {"odd": await instrument(rig, "rtt44", interval=600, writes="settings")}, name="lab", mqtt=broker.keys
    )
    device = service.hub.devices["odd"]
    await settled(device)
    setting = {"register": 1000, "write": Level.SETTINGS}
    for point, value in (
        (Choice("k1_state", "Parity", options=("None", "even"), **setting), "None"),
        (Choice("k2_state", "Parity", register=10, options=("none", "even")), "none"),
        (Number("k1_upper", "Fine", minimum=0.00001, maximum=1, step=0.00001, **setting), 0.5),
        (Number("k2_upper", "Flux", register=10, unit="\N{MICRO SIGN}mol/m²/s", quantity=Quantity.IRRADIANCE), 7),
        (Text("k3_upper", "Long", length=300, **setting), "x" * 300),
    ):
        device.refine(point)
        device.store({point.key: value})
    await assistant.shows("select.lab_odd_k1_state", "(None)")
    await assistant.shows("sensor.lab_odd_k2_state", "(none)")
    await assistant.shows("text.lab_odd_k3_upper", "x" * 255)
    flux = await assistant.shows("sensor.lab_odd_k2_upper", "7")
    assert has(flux, unit_of_measurement="\N{GREEK SMALL LETTER MU}mol/m²/s", device_class=None)

    await assistant.shows("number.lab_odd_k1_upper", "0.5")
    device.store({"k1_upper": 2})  # beyond what can be written
    await assistant.shows("number.lab_odd_k1_upper", "unknown")

    commands = await broker.client("lab/odd/+/set")
    await assistant.call("select_option", "select.lab_odd_k1_state", option="(None)")
    await commands.sees("lab/odd/k1_state/set", "None")
    await assistant.call("set_value", "text.lab_odd_k3_upper", value='{"a')
    await commands.sees("lab/odd/k3_upper/set", {"value": '{"a'})
    assert await assistant.ask("complaints") == []
