import pytest

from adapters.modbus.memory import Area
from bridge.contract import Quality
from bridge.settings import ConfigError, settings_from
from bridge.simulation import Fault
from tests.support.observing import watch
from tests.support.rig import QUICK, settled
from tests.support.waiting import until

EIGHT = "\n".join(f"p{n}: {{input: {n}}}" for n in range(8))


def qualities(bench):
    return " ".join(reading.quality.label for reading in bench.device.readings.values())


@pytest.mark.parametrize(
    ("keys", "requests"),
    [
        ("", ["01 00 00 00 01", "03 00 00 00 01", "04 00 00 00 03", "04 00 05 00 01"]),
        ("max_gap: 1", ["01 00 00 00 01", "03 00 00 00 01", "04 00 00 00 03", "04 00 05 00 01"]),
        ("max_gap: 2", ["01 00 00 00 01", "03 00 00 00 01", "04 00 00 00 06"]),
        ("max_read: 2", ["01 00 00 00 01", "03 00 00 00 01", "04 00 00 00 01", "04 00 01 00 02", "04 00 05 00 01"]),
    ],
)
async def test_neighbours_share_a_request_and_no_value_is_cut(bench, profile, keys, requests):
    points = """
        far: {input: 5}
        first: {input: 0}
        flag: {input: 0, bit: 1}
        wide: {input: 1, type: uint32}
        held: {holding: 0}
        lamp: {coil: 0}
        setting: {holding: 1, write: settings, minimum: 0, maximum: 9}
    """
    assert await (await bench(profile(points, keys))).poll() == requests


async def test_more_than_one_request_holds_is_polled(bench, profile):
    unit = await bench(profile("\n".join(f"p{n}: {{input: {2 * n}, type: int32}}" for n in range(70))))
    assert await unit.poll() == ["04 00 00 00 7c", "04 00 7c 00 10"]
    assert unit.shown("p69") == (169, "good")


async def test_only_wanted_points_are_asked_for_until_one_is_written(bench, profile):
    points = "a: {input: 0}\nb: {input: 1}\nc: {coil: 0, write: settings, read: poll}"
    unit = await bench(profile(points), points=["b"])
    assert await unit.poll() == ["04 00 01 00 01"]
    await unit.write(c="on")
    assert await unit.poll() == ["01 00 00 00 01", "04 00 01 00 01"]


async def test_a_serial_number_is_checked_though_it_is_not_shown(bench, profile):
    points = "a: {input: 0}\nserial_number: {holding: 0, type: uint32, read: settings, example: 4711}"
    unit = await bench(profile(points), points=["a"], serial_number="4711")
    assert (unit.shown("a"), unit.device.statistics.errors) == ((100, "good"), {})
    assert "03 00 00 00 02" in unit.asked


async def test_a_hole_is_found_and_then_left_alone(rig, idle_bench, profile, caplog):
    unit = await idle_bench(profile(EIGHT))
    del unit.memory.cells[Area.INPUT][5]
    await unit.start(rig)

    assert qualities(unit) == "good good good good good absent good good"
    assert await unit.poll() == ["04 00 00 00 05", "04 00 06 00 02"]
    assert caplog.text.count("cannot read p5 from input 5: exception 02, illegal data address") == 1


async def test_an_absent_point_is_tried_again(rig, idle_bench, profile):
    unit = await idle_bench(profile(EIGHT), settings_interval=0.05, interval=0.01)
    held = unit.memory.cells[Area.INPUT].pop(5)
    await unit.start(rig)

    unit.memory.cells[Area.INPUT][5] = held

    await until(lambda: unit.shown("p5") == (105, "good") and unit.asked[-1] == "04 00 00 00 08")


async def test_a_hole_in_a_gap_costs_no_point(rig, idle_bench, profile):
    unit = await idle_bench(profile("a: {input: 0}\nb: {input: 1}\nc: {input: 2}\nd: {input: 6}", "max_gap: 9"))
    del unit.memory.cells[Area.INPUT][4]
    await unit.start(rig)

    assert qualities(unit) == "good good good good"
    assert await unit.poll() == ["04 00 00 00 03", "04 00 06 00 01"]


async def test_a_hole_among_settings_is_found_too(rig, idle_bench, profile):
    unit = await idle_bench(profile(EIGHT.replace("}", ", read: settings}")))
    del unit.memory.cells[Area.INPUT][2]
    await unit.start(rig)
    assert qualities(unit) == "good good absent good good good good good"


async def test_a_unit_that_takes_only_short_reads_is_read_in_parts(bench, profile):
    unit = await bench(profile(EIGHT))
    unit.override = lambda pdu: b"\x84\x03" if pdu[4] > 4 else None
    await unit.poll()
    assert await unit.poll() == ["04 00 00 00 04", "04 00 04 00 04"]
    assert set(qualities(unit).split()) == {"good"}


@pytest.mark.parametrize(
    ("code", "quality"),
    [(1, "absent"), (2, "absent"), (3, "fault"), (4, "fault"), *((c, "offline") for c in (5, 6, 10, 11))],
)
async def test_only_the_units_own_word_makes_a_point_absent(bench, profile, code, quality):
    unit = await bench(profile("a: {input: 0}\nb: {holding: 0}"))
    unit.override = lambda pdu: bytes([0x84, code]) if pdu[0] == 4 else None

    await unit.poll()

    assert unit.shown("a") == (None, quality)
    assert unit.device.online is (quality != "offline")
    assert unit.device.online or f"exception {code:02X}, " in str(unit.device.error)


async def test_a_faulty_point_is_back_with_the_next_poll(bench, profile):
    unit = await bench(profile(EIGHT))
    unit.override = lambda pdu: b"\x84\x04" if pdu[2] <= 3 < pdu[2] + pdu[4] else None
    await unit.poll()
    assert qualities(unit) == "good good good fault good good good good"
    unit.override = lambda pdu: None
    await unit.poll()
    assert unit.shown("p3") == (103, "good")


@pytest.mark.parametrize("points", ["a: {input: 0}", "a: {holding: 0, read: settings}"])
async def test_a_unit_with_nothing_to_poll_is_still_watched(rig, idle_bench, profile, points):
    unit = await idle_bench(profile(points), framing="tcp")
    unit.memory.cells[Area.INPUT].clear()
    await unit.start(rig)
    assert len(await unit.poll()) == 1
    unit.override = lambda pdu: bytes([pdu[0] | 0x80, 11])
    await unit.poll()
    assert not unit.device.online


async def test_a_late_reply_is_not_taken_for_the_next_block(bench, profile):
    unit = await bench(profile("a: {input: 0}\nb: {input: 5}\nc: {holding: 0, type: int32}"), timeout=0.1)
    seen, late = watch(unit.hub), [None, Fault.DELAY]
    unit.port.delay, unit.port.faults = 0.3, lambda reply: late.pop(0) if late else None

    await unit.poll()
    await until(unit.poll_succeeds)

    assert unit.device.statistics.errors
    assert {each[1:3] for each in seen.readings if each[3] == "good"} <= {("a", 100), ("b", 101), ("c", 102)}


async def test_a_fence_that_is_no_longer_answered_is_given_up(bench, profile, monkeypatch):
    monkeypatch.setattr("bridge.ports.port.OWED_FOR_SECONDS", (0.1, 0.1))
    unit = await bench(profile("a: {input: 0}\nb: {holding: 0, read: settings}"), timeout=0.1, baud=115200)
    lost = [Fault.DROP]
    unit.port.faults = lambda reply: lost.pop() if lost else Fault.DROP if reply[1] == 3 else None

    await until(unit.poll_succeeds)

    assert unit.shown("a") == (100, "good")


async def test_a_number_from_a_modicon_table_gets_a_hint(rig, idle_bench, profile, caplog):
    unit = await idle_bench(profile("a: {holding: 40003}"))
    unit.memory.cells[Area.HOLDING].clear()
    await unit.start(rig)
    assert "if the vendor's table counts from 40001, write `holding: 2`" in caplog.text


async def test_silence_names_the_request_that_met_it(rig, idle_bench, profile):
    unit = await idle_bench(profile("a: {holding: 40003}"), timeout=0.02, framing="tcp")
    unit.port.silent = True
    device = (await rig.bridge({"unit": unit.instrument})).hub.devices["unit"]
    await until(lambda: "holding 40003" in str(device.error))
    assert "write `holding: 2`" in str(device.error)


@pytest.mark.parametrize(
    ("keys", "registers", "expected"),
    [
        ("type: int16, no_value: 0x8000", "8000", None),
        ("type: uint16, no_value: [-32768]", "8000", None),
        ("type: int16, no_value: [0x8000], scale: 0.1", "8001", -3276.7),
        ("type: float32", "7fc00000", None),
        ("type: float32", "ff800000", None),
        ("type: float32, no_value: 9.9e37", "7e94f56a", None),
        ("type: float32, no_value: 0x7F7FFFFF", "7f7fffff", None),
        ("options: {1: one}", "0002", None),
        ("on: 1", "0002", None),
        ("on: other", "0002", True),
        ("bit: 0, on: 0, off: 1", "0002", True),
        ("type: string, length: 4", "ffffffff", None),
        ("type: string, length: 4", "c2b04320", "°C"),
        ("type: string, length: 2, word_order: BADC", "4241", "AB"),
        ("type: int16, exponent: 1", "04d2fffe", 12.34),
        ("type: int16, exponent: 1, scale: 0.001", "04d20002", 123.4),
        ("type: int16, exponent: 1", "04d28000", None),
    ],
)
def test_raw_values_mean_what_the_profile_says(rig, profile, keys, registers, expected):
    memory = rig.simulator(profile(f"a: {{input: 0, {keys}}}")).memory
    data = bytes.fromhex(registers)
    memory.cells[Area.INPUT] |= {n: data[2 * n : 2 * n + 2] for n in range(len(data) // 2)}
    assert memory.get("a") == ((None, Quality.FAULT) if expected is None else expected)


async def test_the_profiles_order_leaves_single_registers_and_texts_alone(bench, profile):
    points = "a: {input: 0, example: 258}\nb: {input: 1, type: string, length: 4, example: WXYZ}"
    unit = await bench(profile(f"{points}\nc: {{input: 3, type: uint32, example: 258}}", "word_order: DCBA"))
    assert b"".join(unit.memory.cells[Area.INPUT].values()) == b"\1\2WXYZ\2\1\0\0"


async def test_an_exponent_comes_in_the_same_reply_as_its_values(bench, profile):
    unit = await bench(profile("a: {holding: 0, exponent: 9}\nb: {holding: 4, exponent: 9}\nc: {holding: 11}"))
    assert await unit.poll() == ["03 00 00 00 0a", "03 00 0b 00 01"]


async def test_profiles_and_our_own_instruments_share_a_bus(rig):
    cast = {"pzem004t": 1, "xy_md02": 2, "relay_board": 3, "omd601": 1, "l420": 1}
    port = await rig.port(*(rig.simulator(model, address=address) for model, address in cast.items()))
    keys = {model: {"model": model, "port": port.name, "address": address, **QUICK} for model, address in cast.items()}

    devices = (await rig.bridge(keys)).hub.devices

    for device in devices.values():
        await settled(device)
        assert device.statistics.errors == {}
    assert devices["xy_md02"].readings["temperature"].value == 21


@pytest.mark.parametrize(
    ("second", "problem"),
    [
        ({"model": "xy_md02"}, "address: a has address 1 on the same port"),
        ({"model": "xy_md02", "address": 2, "framing": "tcp"}, "either all of its devices have `framing: tcp`"),
        ({"model": "xy_md02", "address": 0}, "broadcast"),
    ],
)
def test_what_cannot_share_a_port_is_refused(second, problem):
    devices = {"a": {"model": "pzem004t", "port": "/dev/ttyUSB0"}, "b": {"port": "/dev/ttyUSB0", **second}}
    with pytest.raises(ConfigError, match=problem):
        settings_from({"devices": devices})


def test_rtu_keeps_the_silence_between_frames(rig):
    cases = ({"baud": 1200}, {"baud": 115200}, {"turnaround": 0}, {"framing": "tcp"})
    assert [rig.simulator("pzem004t", **keys).options.turnaround for keys in cases] == [0.02917, 0.002, 0, None]
