"""Calibration and the forced loop current, after which the meter must be back in NORMAL."""

import pytest

from adapters.l420 import meter as meter_module
from adapters.l420 import simulator
from bridge.contract import NoAnswer, Refused
from tests.support.mischief import intercept
from tests.support.waiting import polls, until

NORMAL, CALIBRATION, FORCED = "0a 00", "0a 01", "0a 03"
FACTORY = {"dac0": 0x4000, "ke": 1.25, "kl": 1.25, "tkal": 680}


@pytest.fixture(autouse=True)
def _only_the_bridge_ends_a_mode(monkeypatch):
    monkeypatch.setattr(simulator, "MODE_LASTS", 3600)
    monkeypatch.setattr(meter_module, "EEPROM_PATIENCE", 0)


@pytest.mark.parametrize(
    ("key", "value", "command", "held"),
    [
        ("calibration_dac0", 16400, "0c 01 10 40 00 00", 16400),
        ("calibration_ke", 1.1000000001, "0c 02 cd cc 8c 3f", 1.1),
        ("calibration_kl", 0.8125, "0c 03 00 00 50 3f", 0.8125),
        ("calibration_temperature", 20, "0c 04 8c 02 00 00", 20),
        ("calibration_temperature", 10.1, "0c 04 2f 02 00 00", 10),
    ],
)
async def test_a_coefficient_is_set_in_calibration_mode_and_not_saved(bench, key, value, command, held):
    meter = await bench()

    await meter.write(key, value)

    assert meter.commands() == [CALIBRATION, command, NORMAL]
    assert meter.shown(key) == (held, "good")
    assert meter.simulator.saved == FACTORY


async def test_saving_reads_each_coefficient_again_and_outlasts_the_power(bench):
    meter = await bench()
    await meter.write("calibration_ke", 1.5)

    await meter.write("save_calibration")

    save = "0d 00 40 00 00 00 00 c0 3f 00 00 a0 3f a8 02 00 00"
    assert meter.commands()[3:] == [CALIBRATION, "0c 01", "0c 02", "0c 03", "0c 04", save, NORMAL]
    meter.port.power_cycle()
    await polls(meter.device, 2)
    assert meter.shown("value") == (576, "good")


async def test_a_misread_coefficient_is_not_saved(bench):
    meter = await bench()
    meter.alter(0x04, lambda reply: reply[:49] + b"\x01" + reply[50:])

    with pytest.raises(Refused, match="two readings of calibration_kl differ"):
        await meter.write("save_calibration")
    assert meter.commands() == [CALIBRATION, "0c 01", "0c 02", "0c 03", NORMAL]


async def test_a_coefficient_out_of_range_is_not_saved(bench):
    meter = await bench()
    meter.simulator.coefficients["ke"] = 0.5

    with pytest.raises(Refused, match=r"calibration_ke is 0\.5, which is out of range"):
        await meter.write("save_calibration")
    assert meter.commands() == []


async def test_a_coefficient_lost_with_the_power_must_be_written_again_before_saving(bench):
    meter = await bench()
    await meter.write("calibration_ke", 1.5)
    meter.port.power_cycle()

    with pytest.raises(Refused, match=r"calibration_ke is 1\.25 and not 1\.5 as last written"):
        await meter.write("save_calibration")
    await meter.write("calibration_ke", 1.5)
    await meter.write("save_calibration")

    assert meter.simulator.saved == FACTORY | {"ke": 1.5}


async def test_a_save_that_was_corrupted_on_its_way_fails_and_is_not_built_on(bench):
    meter = await bench()
    intercept(meter.simulator, b"\x0d\x06", lambda request, receive: receive(request.replace(b"\xa8", b"\xa9")))

    with pytest.raises(Refused, match=r"saving other values than were sent .*calibration_temperature 23\.0"):
        await meter.write("save_calibration")
    with pytest.raises(Refused, match=r"calibration_temperature is 23\.2 and not 23\.0"):
        await meter.write("save_calibration")


@pytest.mark.parametrize(
    ("key", "value", "code", "commands"),
    [
        ("calibration_ke", 1.5, 0x0A, [CALIBRATION, NORMAL]),
        ("calibration_ke", 1.5, 0x0C, [CALIBRATION, "0c 02 00 00 c0 3f", NORMAL]),
        ("loop_dac", 0x8000, 0x0B, [FORCED, "0b 00 80 00 00", NORMAL]),
    ],
)
async def test_a_lost_answer_ends_in_normal_and_nothing_is_repeated(bench, key, value, code, commands):
    meter = await bench()
    meter.alter(code, lambda reply: None, once=True)

    with pytest.raises(NoAnswer):
        await meter.write(key, value)

    assert meter.simulator.mode == 0
    assert meter.commands() == commands


async def test_a_return_to_normal_that_the_meter_missed_comes_before_any_other_frame(bench):
    meter = await bench(interval="1h")
    normal = bytes.fromhex("68 0900 0a 06 0100 00 16")
    hear_again = intercept(meter.simulator, normal, lambda request, receive: hear_again() or [])

    await meter.write("calibration_ke", 1.5)

    assert meter.simulator.mode == 0
    assert normal * 2 in meter.port.received


async def test_a_forced_current_ends_by_itself_whatever_the_interval(bench):
    meter = await bench(interval="1h", loop_hold="200ms")
    following = meter.shown("loop_dac")

    written = await meter.write("loop_dac", 0x14000)

    assert "forced for 0.2 s" in written.note
    await until(lambda: meter.shown("loop_forced") == (False, "good"))
    assert meter.commands() == [FORCED, "0b 00 40 01 00", "0b", NORMAL]
    assert meter.shown("loop_dac") == following


async def test_a_forced_current_is_kept_alive_through_a_calibration_until_released(bench):
    meter = await bench(interval="1h", loop_hold="1h")

    await meter.write("loop_dac", 0x4010)
    await meter.write("calibration_dac0", 0x4010)
    await polls(meter.device, 3)

    assert (meter.shown("loop_dac"), meter.shown("loop_forced")) == ((0x4010, "good"), (True, "good"))
    assert NORMAL not in meter.commands()
    await meter.write("release_loop")
    assert meter.simulator.mode == 0


async def test_a_forced_current_that_reads_back_differently_is_released(bench):
    meter = await bench()
    meter.alter(0x0B, lambda reply: bytes.fromhex("68 0d00 8b 06 0100 03 00400000 16"))

    with pytest.raises(Refused, match="reads back as 16384"):
        await meter.write("loop_dac", 0x8000)
    assert meter.simulator.mode == 0


async def test_a_forced_current_is_not_resumed_after_a_power_cut(bench):
    meter = await bench()
    await meter.write("loop_dac", 0x8000)

    meter.port.power_cycle()

    await until(lambda: meter.shown("loop_forced") == (False, "good"))
    await polls(meter.device, 2)
    assert meter.commands().count(FORCED) == 1


async def test_a_mode_that_nobody_asked_for_is_left_even_without_permission_to_write(bench, caplog):
    meter = await bench(writes="none")

    meter.simulator.mode = 3

    await until(lambda: meter.simulator.mode == 0)
    assert meter.commands() == [NORMAL]
    assert "FORCED mode unasked" in caplog.text


async def test_stopping_releases_the_loop(rig):
    meter = await rig.instrument("l420", writes="service")
    service = await rig.bridge({"light": meter})
    await service.hub.worker("light").write({"loop_dac": 0x8000}, "test")
    assert meter.simulator.mode == 3

    await rig.aclose()

    assert meter.simulator.mode == 0


async def test_the_bridge_after_a_killed_one_releases_the_loop_with_its_second_frame(rig):
    meter = await rig.instrument("l420")
    meter.simulator.mode = 3

    await rig.worker(meter)

    assert meter.port.received.startswith(bytes.fromhex("68 0800 01 06 0100 16  68 0900 0a 06 0100 00 16"))
    assert meter.simulator.mode == 0
