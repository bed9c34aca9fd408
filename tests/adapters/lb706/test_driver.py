import pytest

from adapters.lb706 import driver
from bridge.contract import NotPermitted
from bridge.simulation import Fault
from tests.support.mischief import intercept, once
from tests.support.observing import watch
from tests.support.rig import shown
from tests.support.waiting import polls, until

CLIMATE = ("temperature", "humidity", "dew_point", "water_vapour")
# The first firmware that has each, on a panel with every option.
SINCE = {
    "printer_type": (1, 22),
    "supports_modem": (1, 24),
    "station_name": (1, 24),
    "temperature_alarm_low": (1, 24),
    "sim_pin": (1, 24),
    "history_auto": (1, 28),
    "log_temperature_2": (1, 28),
}
OPTIONAL = ("barometer_sensor", "log_interval", "erase_log", "printer_type", "apn", "pap_password", "setpoint")


async def test_the_measurements_come_before_everything_else(panel):
    bench = await panel()

    assert bench.port.received.startswith(b"020A01F3\r\n020202FA\r\n050103F7\r\n020104F9\r\n")
    assert [bench.shown(key) for key in ("temperature", "temperature_2", "humidity", "pressure")] == [
        (21.5, "good"),
        (19.25, "good"),
        (45.0, "good"),
        (1003.2, "good"),
    ]
    assert bench.device.identity == {"serial_number": "1207", "firmware": "1.28"}


@pytest.mark.parametrize("probe", ["lb701", "lb754"])
@pytest.mark.parametrize("firmware", [(1, 3), (1, 8), (1, 24), (1, 28)], ids=str)
async def test_firmware_and_probe_decide_what_is_absent(panel, firmware, probe):
    bench = await panel({"firmware": "{}.{}".format(*firmware), "probe": probe})

    assert bench.qualities(*CLIMATE, "pressure", "log_interval", "clock", "setpoint") == {"good"}
    assert bench.shown("probe") == (probe, "good")
    assert ("temperature_2" in bench.device.absent) == (probe == "lb701")
    assert SINCE.keys() & bench.device.absent == {key for key, since in SINCE.items() if firmware < since}
    assert not bench.device.statistics.errors  # so nothing was sent that the firmware does not know


@pytest.mark.parametrize("firmware", ["1.3", "1.28"])
async def test_a_panel_without_options(panel, firmware):
    bench = await panel({"firmware": firmware, "probe": "lb701", "fitted": ()})

    assert bench.qualities(*OPTIONAL) == {"absent"}
    assert bench.shown("pressure") == (1014.0, "uncertain")
    with pytest.raises(NotPermitted, match="does not have sim_pin"):
        await bench.write(sim_pin="1234")

    await bench.write(temporary_pressure=987.6)
    await until(lambda: bench.shown("pressure") == (987.6, "uncertain"))
    assert bench.shown("temporary_pressure") == (987.6, "assumed")


async def test_literal_identity_replies(panel):
    replies = {
        "020A": "0706:00020C:011C:88:FFFF:800F",
        "020B": "00:02",
        "0101": "40:5800:03:04D2:12:7B",
        "0501": "09",
        "0601": "4000D0:03:20",
    }
    bench = await panel({"probe": "lb701"}, replies)

    expected = {
        "firmware": "2.12",
        "compatible_firmware": "1.28",
        "serial_number": "65535",
        "user_config_checked": True,
        "factory_config_checked": True,
        "user_config_error": False,
        "simple_keypad": True,
        "supports_printer": False,
        "supports_modem": True,
        "lb754_module_missing": True,
        "probe_version": 3,
        "probe_serial_number": "1234",
        "probe_temperature_sensor": "pt100",
        "probe_humidity_sensor": "type_2",
        "probe_calibrated": "2000-12",
        "probe_calibration_checked": True,
        "probe_humidity_off": True,
        "probe_temperature_off": False,
        "probe_wide_range": True,
        "probe_high_resolution": False,
        "barometer_sensor": "XCX-15",
        "barometer_calibrated": "2003-01",
        "barometer_calibration_points": 3,
        "barometer_compensated": True,
    }
    assert {key: bench.shown(key)[0] for key in expected} == expected


async def test_literal_lb754_details(panel):
    bench = await panel(replies={"0501": "40:100C:01:0007:03:4C"})

    assert bench.shown("probe_temperature_sensor") == ("pt10", "good")
    assert bench.shown("probe_calibrated") == (None, "fault")  # a thirteenth month
    flags = ("probe_psychrometer", "probe_dedicated", "probe_therm_0", "probe_therm_1")
    assert [bench.shown(key)[0] for key in flags] == [True, True, True, False]


@pytest.mark.parametrize(
    ("replies", "problem", "spoilt"),
    [
        ({"020A": "0706:00011C:0100:11"}, "config_memory_error", "temperature"),
        ({"020A": "0706:00011C:0100:41"}, "factory_config_error", "serial_number"),
        ({"0501": "40:0101:"}, "probe_calibration_error", "temperature"),
        ({"0501": "40:0201"}, "probe_memory_error", "probe_serial_number"),
        ({"0601": "49"}, "barometer_missing", "barometer_sensor"),
        ({"0201": "0010:2730"}, "pressure_error", "pressure"),
        ({"0300": "41"}, "clock_error", "clock"),
        ({"0300": "81"}, "clock_unset", "clock_offset"),
        ({"0400": "00:0040:25"}, "log_error", "log_interval"),
    ],
)
async def test_a_reported_problem_is_shown_and_spoils_what_depends_on_it(panel, replies, problem, spoilt):
    bench = await panel(replies=replies, points=[problem, spoilt])

    assert bench.shown(problem) == (True, "good")
    assert bench.shown(spoilt) == (None, "fault")


@pytest.mark.parametrize(
    ("reply", "reason"),
    [("0706:01011C:0100:00:04B7:0017", "panel version 1"), ("0707:00011C:0100:00:04B7:0017", "not an LB-706")],
)
async def test_another_panel_version_is_not_driven(rig, reply, reason):
    instrument = await rig.instrument("lb706")
    instrument.simulator.replies["020A"] = reply
    device = (await rig.bridge({"unit": instrument})).hub.devices["unit"]

    await until(lambda: reason in str(device.error))
    assert not device.online
    assert {line[:4] for line in bytes(instrument.port.received).split()} == {b"020A"}


@pytest.mark.parametrize("firmware", ["1.3", "1.28"])
async def test_an_unplugged_probe_leaves_no_values_and_no_identity(panel, firmware):
    bench = await panel({"firmware": firmware})

    bench.simulator.probe = None
    await until(lambda: bench.shown("probe") == ("unplugged", "good"))
    assert bench.qualities(*CLIMATE, "temperature_2") == {"fault"}
    assert bench.qualities("probe_serial_number", "probe_calibrated") == {"absent"}
    assert bench.shown("pressure") == (1003.2, "good")

    bench.simulator.probe, bench.simulator.probe_serial_number = "lb754", 99
    await until(lambda: bench.shown("temperature") == (21.5, "good"))
    assert bench.shown("probe_serial_number") == ("99", "good")


async def test_a_probe_swapped_in_the_middle_of_a_poll_gives_no_value_from_the_wrong_command(rig):
    instrument = await rig.instrument("lb706", points=["temperature", "temperature_2", "probe"])
    hub = (await rig.bridge({"unit": instrument})).hub
    device = hub.devices["unit"]
    await polls(device)
    seen = watch(hub)

    def swap_and_answer(request, receive):
        instrument.simulator.probe = "lb701"  # which makes it answer 0202 with zeros and no error flag
        return receive(request)

    intercept(instrument.simulator, b"0202", swap_and_answer)
    await until(lambda: shown(device, "probe") == ("lb701", "good"))

    assert [reading[2:] for reading in seen.readings if reading[1] == "temperature"] == [
        (None, "fault"),
        (21.5, "good"),
    ]
    assert shown(device, "temperature_2") == (None, "absent")


async def test_only_the_wanted_measurements_are_polled(panel):
    bench = await panel(points=["pressure"])
    await polls(bench.device, 2)

    assert set(bench.requests()) == {"020A", "0201"}


async def test_a_reply_with_another_id_is_not_taken(rig):
    instrument = await rig.instrument("lb706", timeout=0.05)
    receive = instrument.simulator.receive
    instrument.simulator.receive = lambda data: receive(b"020A00F4\r\n020AF004\r\n")
    device = (await rig.bridge({"unit": instrument})).hub.devices["unit"]

    await until(lambda: device.statistics.errors["bad_reply"] >= 3)
    assert not device.online


@pytest.mark.parametrize(("pause", "later"), [(3600, (None, "absent")), (0, (22.0, "good"))])
async def test_an_ignored_command_is_absent_and_rests_until_its_pause_is_over(panel, monkeypatch, pause, later):
    monkeypatch.setattr("adapters.lb706.panel.FIRST_PAUSE", pause)
    bench = await panel(replies={"0280": None}, timeout=0.1, points=["setpoint"])
    assert bench.shown("setpoint") == (None, "absent")

    del bench.simulator.replies["0280"]
    await bench.read_again()

    assert bench.shown("setpoint") == later


async def test_one_lost_reply_does_not_make_a_point_absent(rig):
    instrument = await rig.instrument("lb706", timeout=0.1, points=["setpoint"])
    instrument.port.faults = once(Fault.DROP, lambda reply: reply.startswith(b"0280"))

    assert shown((await rig.worker(instrument)).device, "setpoint") == (22.0, "good")


async def test_a_command_that_has_been_answered_never_turns_absent(panel):
    bench = await panel(timeout=0.1, points=["setpoint"])

    bench.simulator.replies["0280"] = None
    await bench.read_again()

    assert bench.shown("setpoint") == (None, "offline")


async def test_ignored_commands_within_a_poll_do_not_take_the_panel_offline(panel):
    replies = {"0501": None, "0201": None}
    bench = await panel({"fitted": ()}, replies, timeout=0.1, points=["temperature", "pressure", "probe_version"])
    await polls(bench.device, 2)

    assert bench.shown("temperature") == (21.5, "good")
    assert bench.qualities("pressure", "probe_version") == {"absent"}
    assert len(bench.requests("0501")) == len(bench.requests("0201")) == 3


async def test_auto_sent_values_arrive_between_polls_and_stop_with_the_bridge(panel, rig, monkeypatch):
    monkeypatch.setattr(driver, "AUTOSEND_POLL_WITHIN", 1000)
    bench = await panel(autosend=True, interval=1000, writes="none")
    assert bench.requests("0230") == ["0230 0001"]

    bench.simulator.temperature, bench.simulator.pressure = -3.25, 990.1
    await until(lambda: (bench.shown("temperature")[0], bench.shown("pressure")[0]) == (-3.25, 990.1))
    assert bench.device.statistics.polls == 1

    await rig.aclose()
    assert bench.simulator.autosend == 0


async def test_auto_send_is_turned_on_again_after_a_power_cycle_between_two_polls(panel, monkeypatch):
    monkeypatch.setattr(driver, "AUTOSEND_SILENCE", 0.2)
    monkeypatch.setattr(driver, "AUTOSEND_POLL_WITHIN", 0.05)
    bench = await panel(autosend=True, interval=1000, timeout=0.1, points=["temperature"])

    bench.port.power_cycle()
    await until(lambda: bench.simulator.autosend == 1)

    bench.port.silent = True
    await until(lambda: bench.shown("temperature") == (None, "offline"))


async def test_auto_sent_frames_are_held_against_the_probe_in_use(panel):
    bench = await panel(interval=1000)

    bench.port.inject(b"020000:000F:00000000:0000:0000:00000000:EF\r\n")  # no LB-701, as expected
    bench.port.inject(b"020700:1234:B1\r\n020200:0000:FC\r\n")  # of an unknown type, and too short
    bench.port.inject(b"030000:00:30E87580:F0\r\n")
    await until(lambda: bench.shown("clock")[0].date().isoformat() == "2026-01-01")
    assert bench.shown("temperature") == (21.5, "good")

    bench.port.inject(b"020000:0000:00000866:1194:FF06:00002CD3:E7\r\n")  # an LB-701 is measuring
    await until(lambda: bench.qualities("temperature", "temperature_2", "probe_serial_number") == {"offline"})
