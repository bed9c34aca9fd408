import pytest

from bridge.contract import NoAnswer, Refused
from bridge.simulation import Fault
from tests.support.mischief import ignore, intercept, lose_answer, once
from tests.support.observing import watch
from tests.support.rig import settled, shown
from tests.support.waiting import polls, until

ACK, NAK = b"\x101", b"\x15"
# For address 5, worked out from the vendor's table.
CALL, DATA_REQUEST = b"\x45\x05", b"\x65\x05"
SELECT_SHOWN = b"\x02$051X\x03\x49"
RESET = b"\x02$051N\x03\x5f"


@pytest.fixture
async def polled(rig):
    return await rig.instrument("omd601", protocol="messbus", address=5, points="value", writes="settings")


@pytest.fixture
async def streaming(rig):
    return await rig.instrument("omd601", protocol="messbus_stream", address=5, writes="settings")


def damage(counter, times):
    """Spoil a digit in the next so many data frames."""
    receive, left = counter.simulator.receive, [b"7"] * times
    counter.simulator.receive = lambda data: [
        reply.replace(b"4", left.pop()) if left and b"\x03" in reply else reply for reply in receive(data)
    ]


async def device_with(rig, counter, **keys):
    return (await rig.bridge({"unit": counter.keys | keys})).hub.devices["unit"]


async def test_a_value_is_selected_polled_and_acknowledged(rig, polled):
    device = (await rig.worker(polled)).device
    await polls(device, 2)

    assert polled.port.received.startswith(2 * (CALL + SELECT_SHOWN + DATA_REQUEST + ACK))
    assert shown(device, "value") == (1234, "good")
    assert str(device.options.line_settings) == "9600 7N1"


async def test_messbus_reads_what_ascii_reads(rig):
    counters = {
        "ascii": await rig.instrument("omd601"),
        "messbus": await rig.instrument("omd601", protocol="messbus", address=15),
        "din": await rig.instrument("omd601", protocol="messbus", address=31, bcc="without_start", parity="even"),
    }
    counters["din"].port.echo = True
    readings = []
    for device in (await rig.bridge(counters)).hub.devices.values():
        await settled(device)
        readings.append({key: shown(device, key) for key in device.points})

    assert readings[0] == readings[1] == readings[2]


async def test_damaged_data_gets_a_nak_and_comes_again(rig, polled):
    damage(polled, 2)
    device = (await rig.worker(polled)).device

    await until(lambda: DATA_REQUEST + NAK + NAK + ACK in polled.port.received)
    assert shown(device, "value") == (1234, "good")


async def test_a_unit_that_stays_silent_after_a_nak_is_selected_again(rig, polled):
    damage(polled, 1)
    ignore(polled.simulator, NAK)
    polled.keys["timeout"] = 0.3
    device = (await rig.worker(polled)).device

    await until(lambda: NAK + 2 * CALL + SELECT_SHOWN + DATA_REQUEST + ACK in polled.port.received)
    assert shown(device, "value") == (1234, "good")


async def test_data_that_is_always_damaged_is_never_a_value(rig, polled):
    damage(polled, 1000)
    device = await device_with(rig, polled)

    await until(lambda: "wrong check character" in str(device.error))
    assert shown(device, "value") == (None, "offline")
    assert ACK not in polled.port.received


async def test_a_command_that_gets_a_nak_is_sent_again(rig, polled):
    worker = await rig.worker(polled)

    def garble(request, receive):
        restore()
        return receive(request.replace(b"1N", b"2N"))

    restore = intercept(polled.simulator, RESET, garble)
    await worker.write({"reset_counter_a": "PRESS"}, "test")

    assert 2 * (CALL + RESET) in polled.port.received
    assert polled.simulator.counter.actions == ["1N"]


async def test_three_naks_are_a_refusal(rig, polled):
    worker = await rig.worker(polled)
    intercept(polled.simulator, RESET, lambda request, receive: [NAK])

    with pytest.raises(Refused, match="refused 1N 3 times"):
        await worker.write({"reset_counter_a": "PRESS"}, "test")
    assert polled.port.received.count(RESET) == 3


async def test_an_action_whose_acknowledgement_was_lost_is_not_repeated(rig, polled):
    polled.keys["timeout"] = 0.3
    worker = await rig.worker(polled)
    lose_answer(polled.simulator, RESET)

    with pytest.raises(NoAnswer):
        await worker.write({"reset_counter_a": "PRESS"}, "test")
    await polls(worker.device, 2)
    assert polled.simulator.counter.actions == ["1N"]


async def test_the_wrong_form_of_check_character_is_named_in_the_log(rig, polled, caplog):
    device = await device_with(rig, polled, bcc="without_start")

    await until(lambda: "check `bcc`" in caplog.text)
    assert shown(device, "value")[0] is None


async def test_a_stream_gives_the_shown_value_and_nothing_else(rig, streaming):
    device = (await rig.worker(streaming)).device
    await polls(device, 2)

    good = {key: shown(device, key)[0] for key in device.points if shown(device, key)[1] == "good"}
    assert good == {"value": 1234, "relay_1": True, "relay_2": False}
    assert shown(device, "channel_b") == shown(device, "serial_number") == (None, "absent")
    assert streaming.port.received == SELECT_SHOWN


async def test_a_stream_of_something_else_is_never_the_value(rig, streaming):
    hub = (await rig.bridge({"unit": streaming})).hub
    await settled(hub.devices["unit"])
    seen = watch(hub)

    streaming.simulator.counter.selected = "2K"
    await until(lambda: streaming.port.received == 2 * SELECT_SHOWN)
    await polls(hub.devices["unit"])

    assert {value for _, key, value, _ in seen.readings if key == "value"} <= {1234}


async def test_a_receive_only_cable_gives_the_streamed_value_without_the_relays(rig, streaming):
    ignore(streaming.simulator, SELECT_SHOWN)
    device = (await rig.worker(streaming)).device
    await polls(device, 2)

    assert (shown(device, "value"), shown(device, "relay_1")) == ((1234, "good"), (None, "absent"))
    assert streaming.port.received == SELECT_SHOWN


async def test_a_stream_that_stops_following_the_select_is_a_fault(rig, streaming, monkeypatch, caplog):
    device = (await rig.worker(streaming)).device
    monkeypatch.setattr("adapters.omd601.messbus_dialogue.FRAMES_UNDER_WAY", 1)
    ignore(streaming.simulator, SELECT_SHOWN)
    streaming.simulator.counter.selected = "2K"

    await until(lambda: shown(device, "value") == (None, "fault"))
    assert "streams something else" in caplog.text


async def test_a_damaged_frame_in_a_stream_is_passed_over(rig, streaming):
    device = (await rig.worker(streaming)).device
    streaming.port.faults = once(Fault.CORRUPT)
    await polls(device, 2)

    assert (shown(device, "value"), device.statistics.errors) == ((1234, "good"), {})
    assert NAK not in streaming.port.received


async def test_a_write_to_a_stream_is_assumed_and_says_so(rig, streaming):
    worker = await rig.worker(streaming)
    written = await worker.write({"limit_1": 7}, "test")

    assert "nothing is acknowledged" in written.note
    assert shown(worker.device, "limit_1") == (7, "assumed")
    await until(lambda: streaming.port.received == SELECT_SHOWN + b"\x02$051L7\x03\x6a")
    assert streaming.simulator.counter.settings["1L"] == 7


@pytest.mark.parametrize(("keys", "hint"), [({"address": 0}, "Set `address: 5`"), ({"bcc": "without_start"}, "`bcc`")])
async def test_a_stream_that_is_not_understood_points_to_the_option(rig, streaming, monkeypatch, keys, hint):
    monkeypatch.setattr("adapters.omd601.messbus_dialogue.STREAM_PATIENCE", 0)
    device = await device_with(rig, streaming, timeout=0.15, **keys)

    await until(lambda: hint in str(device.error))
    assert not device.online
