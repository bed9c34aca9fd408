import logging

import pytest

from bridge.contract import Invalid, NoAnswer, NotPermitted, Refused
from tests.support.waiting import polls

# fmt: off
# All that the document describes for users' programs. It also names 021A, and lists 0257 and 0258 as removed.
DOCUMENTED = {
    "0101", "0200", "0201", "0202", "020A", "020B", "0230", "0234", "0235", "0238", "0239", "0240", "0241", "0242",
    "0244", "0245", "0248", "0249", "0250", "0251", "0252", "0253", "0254", "0255", "0256", "0259", "025A", "025B",
    "025C", "025D", "025E", "0260", "0261", "0262", "0263", "0264", "0265", "0280", "0281", "0300", "0310", "0400",
    "0401", "0402", "0403", "0410", "0411", "0415", "0501", "0601",
}
# In this order, each from the simulator's first settings or from the row before.
WRITES = [
    ("auto_off", 1255, "0235 FB"),
    ("display_high_resolution", True, "0239 002B"),
    ("display_auto_resolution", False, "0239 0029"),
    ("display_pressure_unit", "mmHg", "0239 002D"),
    ("display_field_3", "dew_point", "0239 0025"),
    ("display_field_4", "clock", "0239 0015"),
    ("display_field_4", "pressure_unit", "0239 0035"),
    ("display_field_4", "water_vapour", "0239 0005"),
    ("display_field_4", "dew_point", "0239 0025"),
    ("default_pressure", 1000, "0241 03E8"),
    ("temporary_pressure", 750.1, "0242 1D4D"),
    ("printer_type", "kafka_r", "0245 0051"),
    ("printer_line_spacing", 4, "0245 0057"),
    ("printer_probe_name", True, "0245 005F"),
    ("printer_records_to", "printer", "0245 006F"),
    ("printer_date_format", "dd-mm-yy", "0245 00AF"),
    ("history_humidity", False, "0249 0082"),
    ("history_temperature", False, "0249 0080"),
    ("history_pressure", True, "0249 0084"),
    ("history_temperature_2", True, "0249 008C"),
    ("history_auto", False, "0249 000C"),
    ("alarm_by_sms", False, "0251 0010"),
    ("alarm_by_network", True, "0251 0012"),
    ("modem_records_to", "modem", "0251 0022"),
    ("server_protocol", "udp", "0251 0062"),
    ("modem_stays_connected", True, "0251 00E2"),
    ("alarm_repeat", 1490, "0253 0095"),
    ("sms_centre", "+48", "0255 002B3438, 0255 01202020"),
    ("sms_recipient_1", "", "0255 10202020"),
    ("sms_recipient_2", "12", "0255 20313220"),
    ("sms_recipient_3", "1234", "0255 30313233, 0255 31342020"),
    ("sim_pin", "0912", "0256 30393132"),
    ("server_address", "10.1.2.255", "025A 0A0102FF"),
    ("server_port", 65535, "025C FFFF"),
    ("temperature_alarm_low", -12.5, "025E 00FFFF83"),
    ("temperature_alarm_high", 5.1, "025E 01000033"),
    ("temperature_2_alarm_low", -200, "025E 02FFF830"),
    ("temperature_2_alarm_high", 550, "025E 0300157C"),
    ("humidity_alarm_low", 0, "025E 04000000"),
    ("humidity_alarm_high", 99.9, "025E 050003E7"),
    ("pressure_alarm_low", 500, "025E 06001388"),
    ("pressure_alarm_high", 1200, "025E 07002EE0"),
    ("temperature_alarm_hysteresis", 100, "025E 400003E8"),
    ("temperature_2_alarm_hysteresis", 0.1, "025E 41000001"),
    ("humidity_alarm_hysteresis", 0.7, "025E 42000007"),
    ("pressure_alarm_hysteresis", 1.6, "025E 43000010"),
    ("temperature_alarm_low_enabled", False, "0261 0032"),
    ("temperature_alarm_high_enabled", False, "0261 0030"),
    ("temperature_2_alarm_low_enabled", True, "0261 0034"),
    ("temperature_2_alarm_high_enabled", True, "0261 003C"),
    ("humidity_alarm_low_enabled", False, "0261 002C"),
    ("humidity_alarm_high_enabled", False, "0261 000C"),
    ("pressure_alarm_low_enabled", True, "0261 004C"),
    ("pressure_alarm_high_enabled", True, "0261 00CC"),
    ("apn", "m2m.x", "0263 006D326D, 0263 012E7820"),
    ("pap_user", "u", "0263 10752020"),
    ("pap_password", "pw", "0263 20707720"),
    ("station_name", "ABCDEFGHIJKLMN", "0265 00414243, 0265 01444546, 0265 02474849, 0265 034A4B4C, 0265 044D4E20"),
    ("setpoint", -0.29, "0281 FFFFFFE3"),
    ("log_interval", 64799, "0401 FD1F, 0403"),
    ("log_high_resolution", True, "0402 01E1, 0403"),
    ("log_wide_range", True, "0402 01E3, 0403"),
    ("log_temperature", False, "0402 01E7, 0403"),
    ("log_humidity", False, "0402 01EF, 0403"),
    ("log_pressure", False, "0402 01FF, 0403"),
    ("log_overwrite", False, "0402 01DF, 0403"),
    ("log_auto_resolution", False, "0402 019F, 0403"),
    ("log_auto_range", False, "0402 011F, 0403"),
    ("log_temperature_2", False, "0402 001F, 0403"),
    ("erase_log", "PRESS", "0415"),
]
# fmt: on
WRITE_CODES = tuple({request[:4] for *_, requests in WRITES for request in requests.split(", ")})


async def test_each_setting_sends_the_documented_bytes_and_reads_back(panel):
    bench = await panel(interval=1000)

    for key, value, requests in WRITES:
        bench.port.received.clear()
        await bench.write(**{key: value})
        assert bench.requests(*WRITE_CODES) == requests.split(", "), key
        assert not bench.device.points[key].readable or bench.shown(key) == (value, "good")

    writable = {key for key, point in bench.device.points.items() if point.writable}
    assert writable - {key for key, *_ in WRITES} == {"set_clock"}


async def test_the_driver_sends_every_documented_command_and_no_other(panel):
    bench = await panel(autosend=True)

    await bench.worker.download_log()
    await bench.write(**{key: value for key, value, _ in WRITES}, set_clock="PRESS")
    bench.simulator.probe = "lb701"
    await polls(bench.device, 2)

    assert {request[:4] for request in bench.requests()} == DOCUMENTED


async def test_a_flag_word_is_read_afresh_and_written_once_with_its_unknown_bits(panel):
    bench = await panel()
    bench.simulator.settings.cells["0238"].value = 0x8108

    await bench.write(display_field_4="clock", display_pressure_unit="mmHg")

    assert bench.requests("0239") == ["0239 811C"]


@pytest.mark.parametrize(("held", "sent"), [(1014, "03E8"), (10140, "2710"), (162, "009B")])
async def test_the_default_pressure_is_written_in_the_coding_that_the_panel_uses(panel, held, sent):
    bench = await panel(points=["default_pressure"])
    cell = bench.simulator.settings.cells["0240"]
    cell.value, cell.allowed = held, range(0x10000)
    await bench.read_again()
    assert bench.shown("default_pressure") == (1014, "good")

    await bench.write(default_pressure=1000.9)

    assert bench.requests("0241") == [f"0241 {sent}"]
    assert bench.shown("default_pressure") == (1000, "good")


async def test_a_default_pressure_in_no_known_coding_is_neither_shown_nor_written(panel):
    bench = await panel(replies={"0240": "00:0FA0"})

    assert bench.shown("default_pressure") == (None, "fault")
    with pytest.raises(Refused, match="unknown coding"):
        await bench.write(default_pressure=1000)
    assert bench.requests("0241") == []


async def test_values_that_the_document_forbids_are_faults(panel):
    replies = {"0234": "00:FC", "0244": "00:0030", "0264": "00:00:" + "FF" * 14, "0252": "03"}
    bench = await panel(replies=replies)

    assert bench.qualities("auto_off", "printer_records_to", "station_name", "alarm_repeat") == {"fault"}
    assert bench.shown("printer_type") == ("kafka", "good")


async def test_a_nul_ends_a_text(panel):
    bench = await panel(replies={"0264": "00:00:414200" + "FF" * 11}, points=["station_name"])

    assert bench.shown("station_name") == ("AB", "good")


async def test_the_longest_text_takes_eleven_fragments(panel):
    bench = await panel(points=["apn"])

    await bench.write(apn="a" * 32)

    assert bench.requests("0263")[9:] == ["0263 09616161", "0263 0A616120"]


async def test_bad_values_never_reach_the_line(panel):
    bench = await panel()
    bad = {
        "station_name": ("two words", "Kraków", "A" * 15, "a\tb"),
        "pap_password": ("pass word", "x" * 33),
        "sms_recipient_1": ("+48 123", "call-me"),
        "sim_pin": ("123", "12345", "12a4"),
        "server_address": ("10.0.0", "10.0.0.256", "010.0.0.1", "example.org"),
        "server_port": (0, 65536),
        "humidity_alarm_high": (100,),
        "log_interval": (-1, 64800, 1.5),
    }

    for key, values in bad.items():
        for value in values:
            with pytest.raises(Invalid, match=key):
                await bench.write(**{key: value})

    assert bench.requests(*WRITE_CODES) == []


async def test_erasing_needs_the_service_level(panel):
    bench = await panel(writes="settings", points=["log_active"])

    with pytest.raises(NotPermitted, match="writes: service"):
        await bench.write(erase_log="PRESS")


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ("000007D0:05", "analogue input"),
        ("000007D0:13", "writing its memory and a hardware fault"),
        ("000007D1:00", "another value"),
        ("000007D0:00", "reads back as 22"),
    ],
)
async def test_a_write_that_the_panel_did_not_take_fails_with_the_reason(panel, reply, reason):
    bench = await panel(replies={"0281": reply}, points=["setpoint"])

    with pytest.raises(Refused, match=reason):
        await bench.write(setpoint=20)
    assert bench.shown("setpoint") == (22, "good")


async def test_secrets_reach_the_panel_and_nothing_else(panel, caplog):
    caplog.set_level(logging.DEBUG)
    bench = await panel(interval=1000)

    await bench.write(sim_pin="7391", pap_password="s3cretword")
    bench.simulator.replies["0256"] = "37333932:05"
    with pytest.raises(Refused) as refusal:
        await bench.write(sim_pin="7392")

    assert bench.simulator.settings.pin == "7391"
    assert bench.simulator.settings.texts["026202"].startswith(b"s3cretword ")
    assert "0262 02" not in bench.requests()
    device = bench.device
    traced = [entry.text for entry in device.port.trace.recent]
    told = [(record.old, record.new, record.outcome) for record in device.recent_writes]
    everything = f"{caplog.messages}{refusal.value}{traced}{told}"
    assert not [secret for secret in ("7391", "7392", "s3c", "373339", "733363") if secret in everything]
    assert bench.shown("sim_pin") == bench.shown("pap_password") == (None, "offline")


async def test_the_loggers_settings_are_applied_together(panel):
    bench = await panel()

    await bench.write(log_humidity=False, log_interval=5, log_pressure=False)

    assert bench.requests(*WRITE_CODES) == ["0401 0005", "0402 01F8", "0403"]


@pytest.mark.parametrize(
    ("replies", "error", "requests"),
    [
        ({"0401": "0005:03"}, Refused, "0401 0005"),
        ({"0402": "01E8:03"}, Refused, "0401 0005, 0402 01E8, 0401 000A"),
        ({"0403": "03"}, Refused, "0401 0005, 0402 01E8, 0403, 0401 000A, 0402 01E0"),
        ({"0403": None}, NoAnswer, "0401 0005, 0402 01E8, 0403, 0401 000A, 0402 01E0, 0403"),
    ],
)
async def test_a_failed_step_puts_the_loggers_old_settings_back(panel, replies, error, requests):
    bench = await panel(replies=replies, timeout=0.1, points=["log_interval"])

    with pytest.raises(error):
        await bench.write(log_interval=5, log_humidity=False)

    assert bench.requests(*WRITE_CODES) == requests.split(", ")
    assert (bench.simulator.logger.interval.value, bench.simulator.logger.flags.value) == (10, 0x01E0)


async def test_the_user_is_told_if_the_old_settings_cannot_be_put_back(panel):
    bench = await panel(replies={"0401": "0005:00", "0403": "03"}, points=["log_interval"])

    with pytest.raises(Refused, match="may apply after a restart"):
        await bench.write(log_interval=5)
