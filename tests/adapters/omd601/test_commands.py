"""The vendor's list of codes, held against what the driver sends."""

import re

import pytest

from bridge.contract import Action, Choice, Invalid, Level, NoAnswer, NotPermitted, Number
from bridge.settings import find_adapter
from tests.support.mischief import lose_answer
from tests.support.rig import shown
from tests.support.waiting import polls, until

# In the order of the vendor's table.
DOCUMENTED = """
    1N 2N 3N 3M 3T 2T 1T 4Z 6Z 5N 6N 1m 2m 3m 7Q 2Z 4M 5m 4m
    9I 1J 1I 2J 2I 1P 1o 2o 3p 3o 3I 4J 4I 7I  9i 1j 1i 2j 2i 3i 4j 4i 7i
    5P 6P 1R 1Q 2R 2Q 3R 3Q 4R 4Q 5R 5Q 6R 6Q 7P
    1f 1t 1F 1K 1L 1G 1H 1D 1C  2f 2t 2F 2K 2L 2G 2H 2D 2C
    3P 4P 2P 8i 4A 3A 1B 1A 2B 2A 2r 4r 7r 8r 8W
    1X 1M 2M 1x 2x 9x 1r 9D 4N 9C 9L 1Y 1Z 9B
"""
# The highest number of each choice.
LAST_OPTIONS = """
    4Z4 6Z7 1m3 2m1 3m1 7Q5 2Z10 4M5 5m1 4m3 9I4 1o2 2o4 3I4 7I9 9i5 3i4 7i9 5P7 6P3 7P9
    1f5 1t2 1F1 2f5 2t1 2F1 4A5 3A5 2r6 4r8 7r4 8r6 1r1
"""
TEXTS = {"date": "310126", "display_text": "HI", "display_colours": "123123", "code_8i": "1X"}


@pytest.fixture
async def counter(rig):
    return await rig.instrument("omd601", writes="service")


@pytest.fixture
async def worker(rig, counter):
    return await rig.worker(counter)


def some_value(point, unchanged):
    if point.key in unchanged:
        return unchanged[point.key]
    if isinstance(point, Choice):
        return point.options[-1]
    return 3 if isinstance(point, Number) else TEXTS.get(point.key, "PRESS")


@pytest.mark.parametrize(("protocol", "too_long"), [("ascii", set()), ("messbus", {"date"})])
async def test_every_documented_code_is_sent_and_no_other(rig, protocol, too_long):
    counter = await rig.instrument("omd601", protocol=protocol, writes="service", interval="1h")
    worker = await rig.worker(counter)
    link = {"baud": "9600", "address": 0, "protocol": protocol}

    for key, point in worker.device.points.items():
        if point.writable and key not in too_long:
            await worker.write({key: some_value(point, link)}, "test")

    commands = re.findall("[#$]00([ -~]+)[\r\x03]", counter.port.received.decode())
    assert {command[:2] for command in commands} == set(DOCUMENTED.split()) - ({"6N"} if too_long else set())
    assert set(LAST_OPTIONS.split()) <= set(commands)


@pytest.mark.parametrize(
    ("key", "value", "command"),
    [
        ("limit_2", "-12.5", b"#002L-12.5\r"),
        ("limit_1_delay", "15", b"#001C15\r"),
        ("channel_b_filter_constant", "0.00001", b"#004i0.00001\r"),
        ("brightness", "80%", b"#008r5\r"),
        ("analogue_type", "4-20mA", b"#003A1\r"),
        ("preset_counter_a", "123456", b"#005N123456\r"),
        ("date", "290228", b"#006N290228\r"),
        ("display_text", "1.2.3.4.5.6.", b"#009D1.2.3.4.5.6.\r"),
        ("display_text", "", b"#009D      \r"),
        ("display_number", "-21.5", b"#009D  -21.5\r"),
        ("display_colour", "red", b"#009C111111\r"),
        ("display_colours", "112233", b"#009C112233\r"),
        ("display_leds", "129", b"#009L129\r"),
        ("display_blinking", "2", b"#009B2\r"),
        ("reset_counter_a", "PRESS", b"#001N\r"),
    ],
)
async def test_the_documented_bytes_reach_the_line(counter, worker, key, value, command):
    written = await worker.write({key: value}, "test")

    point = worker.device.points[key]
    assert counter.port.received.count(command) == 1
    if not isinstance(point, Action):
        assert shown(worker.device, key) == (written.values[key], "good" if point.readable else "assumed")


async def test_what_the_wire_cannot_carry_is_not_sent(rig):
    counter = await rig.instrument("omd601", protocol="messbus", writes="settings", interval="1h")
    worker = await rig.worker(counter)
    counter.port.received.clear()

    for key, value, problem in [
        ("display_text", "A#001N", "other than #"),
        ("display_text", "A\rB", "printable"),
        ("display_text", "SEVENTH", "six"),
        ("display_text", ".5", "dot"),
        ("display_colours", "1234", "six digits"),
        ("date", "300226", "no such day"),
        ("date", "310126", "longer than the 5"),
        ("preset_counter_a", "123456", "too large"),
        ("channel_a_filter_constant", "0.00001", "too small"),
    ]:
        with pytest.raises(Invalid, match=problem):
            await worker.write({key: value}, "test")
    assert counter.port.received.removeprefix(b"\x101") == b""  # the last read's acknowledgement may be under way


async def test_a_rounded_number_is_reported_and_read_back_as_sent(counter, worker):
    written = await worker.write({"limit_1": 1234.5678}, "test")

    assert written.values == {"limit_1": 1234.57}
    assert b"#001L1234.57\r#001K\r#00\r" in counter.port.received


async def test_only_volatile_points_are_sent_again(counter, worker):
    for _ in range(2):
        await worker.write({"display_text": "HI", "preset_counter_a": 5, "brightness": "10%", "limit_1": 5}, "test")

    assert [counter.port.received.count(code) for code in (b"9DHI", b"5N5", b"8r1", b"1L5")] == [2, 2, 1, 1]


async def test_a_number_on_the_display_replaces_the_text_even_if_unacknowledged(rig):
    counter = await rig.instrument("omd601", writes="settings", display_decimals=2, timeout=0.3)
    worker = await rig.worker(counter)
    await worker.write({"display_text": "HI"}, "test")
    lose_answer(counter.simulator, b"9D")

    with pytest.raises(NoAnswer):
        await worker.write({"display_number": 7}, "test")

    assert counter.simulator.counter.texts["9D"] == "   7.00"
    assert shown(worker.device, "display_text") == (None, "offline")


async def test_taring_brings_the_new_tare_value(worker):
    await worker.write({"tare": "PRESS"}, "test")

    await until(lambda: shown(worker.device, "tare_value") == (1234, "good"))
    await until(lambda: shown(worker.device, "value") == (0, "good"))


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("baud", "19200", "Set `baud: 19200`"),
        ("address", 12, "Set `address: 12`"),
        ("protocol", "messbus", "Set `protocol: messbus`"),
        ("protocol", "read", "front panel"),
        ("channel_a_format", "minutes_seconds", "Name 59.59 in this device's `format`"),
    ],
)
async def test_a_write_that_the_configuration_must_follow_says_so(worker, key, value, advice):
    assert advice in (await worker.write({key: value}, "test")).note


async def test_a_new_baud_rate_whose_answer_was_lost_still_says_what_to_do(rig):
    counter = await rig.instrument("omd601", writes="service", timeout=0.3)
    worker = await rig.worker(counter)
    lose_answer(counter.simulator, b"3P")

    with pytest.raises(NoAnswer, match=r"`baud: 600`.*may have taken"):
        await worker.write({"baud": "600"}, "test")


async def test_the_password_is_sent_and_shown_nowhere(counter, worker, caplog):
    caplog.set_level("DEBUG")
    await worker.write({"password": 8642}, "test")
    traced = [str(entry) for entry in worker.device.port.trace.recent]
    await polls(worker.device)

    assert b"#004N8642\r" in counter.port.received
    assert "N8642" not in "".join(traced)
    assert not any("8642" in message for message in caplog.messages)
    assert shown(worker.device, "password") == (None, "offline")


async def test_cutting_the_link_and_unclear_codes_need_the_service_level(rig):
    service = {point.key for point in find_adapter("omd601").points if point.write is Level.SERVICE}
    assert service == {"baud", "address", "protocol", "password", "code_1p", "code_8w", "code_8i"}

    worker = await rig.worker(await rig.instrument("omd601", writes="settings"))
    with pytest.raises(NotPermitted, match="writes: service"):
        await worker.write({"address": 1}, "test")
