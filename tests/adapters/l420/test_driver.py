import math
import struct

import pytest

from adapters.l420 import ADAPTER, simulator
from bridge.contract import Invalid, NotPermitted, Quantity, Refused
from bridge.ports import Lane, Port
from tests.support.rig import shown
from tests.support.waiting import polls, until

DOCUMENTED_CODES = {0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E}


async def test_identity_results_and_settings_are_read_without_changing_anything(bench):
    meter = await bench(writes="none", settings_interval=0.1)
    await polls(meter.device, 4)

    assert meter.port.received.startswith(bytes.fromhex("68 0800 01 06 0100 16"))
    assert bytes.fromhex("68 0800 04 06 0100 16") in meter.port.received
    assert meter.commands() == []
    assert meter.device.identity == {"serial_number": "1742", "firmware": "2.0.0003"}
    expected = {"value": 480, "minimum": 477.6, "temperature": 23.5, "kind": "photometer", "calibration_ke": 1.25}
    assert {key: meter.shown(key) for key in expected} == {key: (value, "good") for key, value in expected.items()}


async def test_the_driver_sends_every_command_of_the_document(bench):
    meter = await bench()

    for key, point in meter.device.points.items():
        if point.writable:
            await meter.write(key, getattr(point, "maximum", "PRESS"))

    assert {request.code for request in meter.requests()} == DOCUMENTED_CODES


@pytest.mark.parametrize(
    ("kind", "unit", "quantity"),
    [
        (0x01, "lx", Quantity.ILLUMINANCE),
        (0x02, "W/m²", Quantity.IRRADIANCE),
        (0x03, "µmol/(s·m²)", None),
        (0x04, "A", Quantity.CURRENT),
        (0x81, "cd/m²", None),
        (0x82, "W/(m²·sr)", None),
        (0x83, "µmol/(s·m²·sr)", None),
    ],
)
async def test_unit_and_quantity_follow_the_kind(bench, kind, unit, quantity):
    points = (await bench({"kind": kind})).device.points

    for key in ("value", "minimum", "maximum", "full_scale"):
        assert (points[key].unit, points[key].quantity) == (unit, quantity)


async def test_the_unit_option_overrides_the_kind_even_before_the_meter_answers(bench):
    device = (await bench(unit="fc")).device

    for points in (device.config.points, device.points):
        assert (points["value"].unit, points["value"].quantity) == ("fc", None)
        assert points["temperature"].unit == "°C"


async def test_a_meter_of_another_kind_is_identified_before_its_values_are_shown(bench):
    meter = await bench()

    meter.simulator.kind, meter.simulator.light = 0x02, 1.5e-9

    await until(lambda: meter.shown("value") == (1.5e-9, "good"))
    assert meter.device.points["value"].unit == "W/m²"


async def test_one_corrupt_identity_changes_nothing(bench):
    meter = await bench(settings_interval=0.1)

    meter.alter(0x01, lambda reply: reply[:-18] + b"\x03" + reply[-17:], once=True)

    await until(lambda: meter.device.statistics.errors["bad_reply"])
    assert meter.device.points["value"].unit == "lx"
    assert meter.device.outages == 0


async def test_not_a_number_is_a_fault_of_that_point_alone(bench):
    meter = await bench()

    meter.alter(0x04, lambda reply: reply[:9] + struct.pack("<f", math.nan) + reply[13:])

    await until(lambda: meter.shown("value") == (None, "fault"))
    assert meter.shown("temperature") == (23.5, "good")


async def test_too_much_light_is_uncertain_until_the_range_is_changed(bench):
    meter = await bench()
    meter.simulator.light = 2500
    await until(lambda: meter.shown("value") == (1000, "uncertain"))
    assert meter.shown("over_range") == (True, "good")

    await meter.write("range", 1)

    await until(lambda: meter.shown("value") == (2500, "good"))
    assert meter.shown("full_scale") == (10000, "good")


@pytest.mark.parametrize(
    ("key", "value", "frame"),
    [
        ("averaging", 22, "68 0900 07 06 0100 16 16"),
        ("range", 2, "68 0900 05 06 0100 02 16"),
        ("default_range", 1, "68 0900 06 06 0100 01 16"),
        ("modbus_address", 17, "68 0900 03 06 0100 11 16"),
    ],
)
async def test_a_setting_is_written_and_read_back(bench, key, value, frame):
    meter = await bench()

    await meter.write(key, value)

    assert meter.port.received.count(bytes.fromhex(frame)) == 1
    assert meter.simulator.settings[key] == value
    assert meter.shown(key) == (value, "good")


async def test_the_range_lost_in_a_short_power_cut_shows_at_the_next_poll(bench):
    meter = await bench(settings_interval="1h")
    await meter.write("range", 2)

    meter.port.power_cycle()

    await until(lambda: meter.shown("range") == (0, "good"))


async def test_what_the_meter_lacks_is_never_sent(bench):
    meter = await bench({"full_scales": (1000, 0, 0), "firmware": "1.0.0000"})

    with pytest.raises(Invalid, match="has no range 1"):
        await meter.write("range", 1)
    with pytest.raises(NotPermitted, match="does not have save_system_zero"):
        await meter.write("save_system_zero")
    assert meter.shown("full_scale_1") == (None, "absent")
    assert meter.commands() == []


async def test_the_error_frame_is_put_in_words(bench):
    meter = await bench()
    meter.alter(0x03, lambda reply: bytes.fromhex("68 0a00 7f 06 0100 00 03 16") if reply[8] == 9 else reply)

    with pytest.raises(Refused, match="rejected the command for the Modbus address: a value is out of its range"):
        await meter.write("modbus_address", 9)


@pytest.mark.parametrize(("part", "command", "zero"), [("system", "09 01", 126), ("detector", "08 01", 38)])
async def test_zeroing_is_watched_to_its_end_whatever_the_interval(bench, monkeypatch, part, command, zero):
    monkeypatch.setattr(simulator, "ZEROING_LASTS", 3600)
    meter = await bench(interval="1h")

    await meter.write(f"zero_{part}")

    await until(lambda: meter.shown(f"zeroing_{part}") == (True, "good"))
    assert meter.shown("value") == (480, "uncertain")
    meter.simulator.zeroing = dict.fromkeys(meter.simulator.zeroing, 0)
    await until(lambda: meter.shown("value") == (480, "good"))
    assert meter.shown(f"adc_{part}_zero") == (zero, "good")
    assert meter.commands() == [command]


async def test_zeroing_that_does_not_start_is_not_reported_as_done(bench):
    meter = await bench()
    meter.alter(0x09, lambda reply: bytes.fromhex("68 0a00 89 06 0100 00 00 16"))

    with pytest.raises(Refused, match="did not start zeroing the system"):
        await meter.write("zero_system")
    assert meter.commands() == ["09 01", "09"]


async def test_the_system_zero_is_saved_only_once_it_is_complete(bench, monkeypatch):
    monkeypatch.setattr(simulator, "ZEROING_LASTS", 3600)
    meter = await bench()
    await meter.write("zero_system")

    with pytest.raises(Refused, match="still being zeroed"):
        await meter.write("save_system_zero")
    meter.simulator.zeroing = dict.fromkeys(meter.simulator.zeroing, 0)
    await until(lambda: not meter.simulator.zeroing)
    await meter.write("save_system_zero")

    assert meter.port.received.count(bytes.fromhex("68 0800 0e 06 0100 16")) == 1
    assert meter.simulator.saved_system_zero == (126, 684)


async def test_a_new_address_is_followed_and_the_result_says_what_to_configure(bench):
    meter = await bench()

    written = await meter.write("sonbus_address", 0x1234)

    assert bytes.fromhex("68 0a00 02 06 0100 3412 16") in meter.port.received
    assert "set `address: 4660` in the configuration" in written.note
    await polls(meter.device, 2)
    assert meter.shown("sonbus_address") == (4660, "good")


async def test_a_reply_from_another_meter_is_not_ours(rig):
    meter = await rig.instrument("l420", timeout=0.01, baud=115200)
    foreign = rig.simulator("l420", address=2)
    meter.simulator.receive = lambda request: foreign.receive(request[:5] + b"\x02" + request[6:])
    device = (await rig.bridge({"light": meter})).hub.devices["light"]

    await until(lambda: device.statistics.errors["bad_reply"] >= 2)
    assert shown(device, "value") == (None, "offline")


async def test_the_probe_finds_the_address_by_broadcast(rig):
    meter = await rig.instrument("l420", address=4660)
    [probe] = ADAPTER.probes
    options = ADAPTER.options(port=meter.port.name, address=probe.addresses[0])
    port = Port(options.port, options.line_settings)
    rig.push_async_callback(port.close)

    async with port.turn(Lane.POLL, timeout=5):
        assert await probe.ask(port, options) == {"address": 4660}
    assert meter.port.received == bytes.fromhex("68 0800 01 06 ffff 16")


async def test_a_field_that_stays_out_of_range_costs_no_other(bench):
    meter = await bench(timeout=0.2, points="value,temperature")

    meter.simulator.temperature = 2000

    await until(lambda: meter.shown("temperature") == (None, "fault"))
    assert (meter.shown("value"), meter.device.outages) == ((480, "good"), 0)
