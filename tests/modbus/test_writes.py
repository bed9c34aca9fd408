import asyncio
import logging
import struct

import pytest
from pymodbus.client import AsyncModbusTcpClient

from bridge.devices import writer
from bridge.modbus import gateway
from tests.support.mischief import ignore, intercept, lose_answer
from tests.support.modbus import ModbusException, float_words, master, mbpoll, text_words, write_pdu
from tests.support.rig import shown
from tests.support.waiting import until

LAST_WRITE, RESET_A, LIMIT, HYSTERESIS, DELAY, BRIGHTNESS, DISPLAY_TEXT = 3, 1000, 1100, 1102, 1104, 1180, 1210
SET_LIMIT = b"#001L"
NAN = [0x7FC0, 0]


def hold(counter):
    """Keep a write of the limit waiting for its answer, until the function returned is called."""
    held = []
    release = intercept(counter.simulator, SET_LIMIT, lambda request, receive: held.extend(receive(request)) or [])

    async def answer():
        await until(lambda: held)
        release()
        counter.port.inject(held[0])

    return answer


@pytest.fixture
async def patient_counter(rig):
    return await rig.instrument("omd601", unit_id=1, writes="settings", interval=600, timeout=10)


async def test_a_float_is_sent_as_the_decimal_it_stands_for_and_logged(serve, counter, caplog):
    caplog.set_level(logging.INFO)
    served = await serve({"counter": counter})
    await mbpoll(served.port, 1, LIMIT, 5.1, kind="4:float")
    assert b"#001L5.1\r" in counter.port.received
    assert await served.client.read_float(LIMIT) == 5.1
    assert "write limit_1 from modbus 127.0.0.1: 1000.0 -> 5.1, done" in caplog.text


async def test_a_write_follows_the_word_order(serve, counter):
    served = await serve({"counter": counter}, word_order="DCBA")
    await served.client.write(LIMIT, [0x0000, 0x7A43])
    assert counter.simulator.counter.settings["1L"] == 250


async def test_choices_and_text_are_written_and_then_assumed(serve, counter):
    client = (await serve({"counter": counter})).client
    assert await client.read(BRIGHTNESS) == [0xFFFF]
    await client.write(BRIGHTNESS, 4)
    await client.write(DISPLAY_TEXT, text_words("HELLO", 6))
    assert (counter.simulator.counter.settings["8r"], counter.simulator.counter.texts["9D"].strip()) == (4, "HELLO")
    assert await client.read(BRIGHTNESS) + await client.read(10_000 + BRIGHTNESS) == [4, 3]


async def test_a_bad_write_gets_its_code_is_logged_and_sends_nothing(rig, serve, caplog):
    counter = await rig.instrument("omd601", unit_id=1, writes="settings", interval=600)
    client = (await serve({"counter": counter})).client
    counter.port.received.clear()
    for why, address, words, code in [
        ("the first half of a float", LIMIT, 0x4248, 2),
        ("the second half", LIMIT + 1, 0, 2),
        ("a block that ends in half a float", LIMIT, [*float_words(1), 0], 2),
        ("a part of a text", DISPLAY_TEXT, text_words("AB", 1), 2),
        ("a measurement", 10, float_words(1), 2),
        ("a marker for a measurement", 10, NAN, 2),
        ("the status", LAST_WRITE, 0, 2),
        ("a quality code", 10_000 + LIMIT, 1, 2),
        ("a gap", 999, 0, 2),
        ("a value in a gap", LIMIT - 1, [7, *float_words(1)], 2),
        ("beyond the last address", 65_535, [1, 1], 2),
        ("the service level", 1300, 0, 2),
        ("out of range", LIMIT, float_words(10_000), 3),
        ("infinity", LIMIT, [0x7F80, 0], 3),
        ("a marker alone", LIMIT, NAN, 3),
        ("no such choice", BRIGHTNESS, 7, 3),
        ("not UTF-8", DISPLAY_TEXT, [0xC000] * 6, 3),
        ("an action takes 0 or 1", RESET_A, 2, 3),
        ("a good value before a bad one", LIMIT, float_words(1) + float_words(-1), 3),
    ]:
        caplog.clear()
        with pytest.raises(ModbusException) as refusal:
            await client.write(address, words)
        assert [refusal.value.code] == await client.read(LAST_WRITE) == [code], why
        assert caplog.text.count("from modbus 127.0.0.1") == 1, why
    assert not counter.port.received


async def test_without_permission_nothing_is_written(rig, serve):
    client = (await serve({"counter": await rig.instrument("omd601", unit_id=1)})).client
    with pytest.raises(ModbusException, match="02"):
        await client.write(LIMIT, float_words(1))


async def test_register_3_follows_writes_from_any_origin(serve, counter):
    served = await serve({"counter": counter})
    with pytest.raises(ModbusException):
        await served.client.write(LIMIT, 0)
    assert await served.client.read(LAST_WRITE) == [2]
    await served.service.hub.worker("counter").write({"limit_1": "7"}, "mqtt")
    assert await served.client.read(LAST_WRITE) == [0]


@pytest.mark.parametrize("answer", [b"?00\r", b"!00\r"], ids=["refused", "not applied"])
async def test_a_write_that_did_not_take_gets_04_and_the_real_value_stays(serve, counter, answer):
    client = (await serve({"counter": counter})).client
    intercept(counter.simulator, SET_LIMIT, lambda request, receive: [answer])
    with pytest.raises(ModbusException, match="04"):
        await client.write(LIMIT, float_words(5))
    assert (await client.read_float(LIMIT), await client.read(LAST_WRITE)) == (1000, [4])


async def test_after_a_lost_answer_the_point_is_read_again(rig, serve):
    counter = await rig.instrument("omd601", unit_id=1, writes="settings", timeout=0.3)
    served = await serve({"counter": counter})
    lose_answer(counter.simulator, SET_LIMIT)
    with pytest.raises(ModbusException, match="0B"):
        await served.client.write(LIMIT, float_words(5))
    await until(lambda: shown(served.devices["counter"], "limit_1") == (5, "good"))
    assert await served.client.read_float(LIMIT) == 5


async def test_a_setpoint_written_on_every_scan_is_sent_once(serve, counter):
    client = (await serve({"counter": counter})).client
    for _ in range(1000):
        await client.write(LIMIT, float_words(5.1))
    assert counter.port.received.count(SET_LIMIT) == 1


async def test_writes_on_every_scan_do_not_starve_the_polls(serve, counter):
    served = await serve({"counter": counter})
    statistics, number = served.devices["counter"].statistics, 0
    wanted = statistics.polls + 2
    while statistics.polls < wanted:
        await served.client.write(LIMIT, float_words(number := (number + 1) % 100))
    assert counter.simulator.counter.settings["1L"] == number


async def test_a_block_read_and_written_back_changes_only_what_was_changed(serve, counter):
    client = (await serve({"counter": counter})).client
    before = dict(counter.simulator.counter.settings)
    block = await client.read(RESET_A, 108)  # actions, unknown choices, numbers and gaps
    await client.write(RESET_A, block)
    block[DELAY - RESET_A] = 9
    await client.write(RESET_A, block)
    assert counter.simulator.counter.settings == before | {"1C": 9}
    assert not counter.simulator.counter.actions
    assert SET_LIMIT not in counter.port.received


async def test_markers_leave_their_points_alone(serve, counter):
    client = (await serve({"counter": counter})).client
    await client.write(LIMIT, [*NAN, *float_words(3), *[0xFFFF] * 10])
    assert [counter.simulator.counter.settings[code] for code in ("1L", "1H", "1C")] == [1000, 3, 0]
    with pytest.raises(ModbusException):
        await client.write(LIMIT, NAN)
    await client.write(LIMIT, NAN * 2)
    assert await client.read(LAST_WRITE) == [0]


@pytest.mark.parametrize("how", ["write", "write_bits"])
async def test_an_action_fires_once_for_each_rising_edge(serve, counter, how):
    write = getattr((await serve({"counter": counter})).client, how)
    for level in (0, 1, 1, 1, 0, 0, 1, 1):
        await write(RESET_A, level)
    assert counter.simulator.counter.actions == ["1N", "1N"]


async def test_a_1_held_over_a_restart_fires_nothing(serve, counter):
    served = await serve({"counter": counter})
    await served.client.write(RESET_A, 0)
    await served.client.write(RESET_A, 1)
    await served.service.__aexit__()
    restarted = await serve({"counter": counter})
    with pytest.raises(ModbusException, match="03"):
        await restarted.client.write(RESET_A, 1)
    assert counter.simulator.counter.actions == ["1N"]


async def test_a_pulse_sent_in_one_segment_fires(serve, counter):
    client = (await serve({"counter": counter})).client
    for level in (0, 1):
        client.send(write_pdu(RESET_A, [level]))
    assert [(await client.receive()).pdu[0] for _ in range(2)] == [16, 16]
    assert counter.simulator.counter.actions == ["1N"]


async def test_flags_are_written_as_coils(rig, serve):
    served = await serve({"climate": await rig.instrument("lb706", unit_id=1, writes="settings", interval=600)})
    await served.client.write_bits(1079, [0, 1, 0, 1])
    await mbpoll(served.port, 1, 1081, 1, kind="0")
    assert await served.client.read_bits(1080, 3) == await served.client.read(1080, 3) == [1, 1, 1]
    for address, bits in [(1079, [1, 1]), (1063, 1), (1063, 0), (30, 1)]:
        with pytest.raises(ModbusException, match="02"):
            await served.client.write_bits(address, bits)


async def test_a_secret_appears_in_no_register_or_log(rig, serve, caplog):
    caplog.set_level(logging.DEBUG)
    client = (await serve({"climate": await rig.instrument("lb706", unit_id=1, writes="service", interval=600)})).client
    await client.write(1370, text_words("7391", 2))
    with pytest.raises(ModbusException, match="02"):
        await client.write(1371, text_words("7391", 2))
    assert await client.read(1370, 2) == [0xFFFF] * 2
    messages = " ".join(caplog.messages)
    assert "write sim_pin from modbus" in messages
    assert not any(form in messages for form in ("7391", "14131", "3733"))


async def test_function_23_writes_and_then_reads(serve, counter):
    served = await serve({"counter": counter})
    async with AsyncModbusTcpClient("127.0.0.1", port=served.port, timeout=20) as other:
        both = {"read_count": 4, "write_address": LIMIT}
        reply = await other.readwrite_registers(read_address=LIMIT, values=float_words(2.5), **both)
        assert reply.registers == float_words(2.5) + float_words(10)
        reply = await other.readwrite_registers(read_address=20_000, values=float_words(3), **both)
    assert (reply.exception_code, counter.simulator.counter.settings["1L"]) == (2, 2.5)


async def test_a_write_is_answered_only_once_confirmed_and_holds_up_no_read(serve, patient_counter):
    served = await serve({"counter": patient_counter})
    answer = hold(patient_counter)
    transaction = served.client.send(write_pdu(LIMIT, float_words(5)))
    await until(lambda: SET_LIMIT in patient_counter.port.received)
    async with master(served.port) as other:
        assert await other.read_float(LIMIT) == await served.client.read_float(LIMIT) == 1000
    assert served.status()["pending_writes"] == 1
    await answer()
    assert await served.client.receive() == (transaction, 1, struct.pack(">BHH", 16, LIMIT, 2))


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [(writer, "MOST_PENDING_WRITES", 1), (writer, "SEND_WITHIN", 0.01), (gateway, "MOST_PENDING_WRITES", 1)],
)
async def test_a_write_that_cannot_wait_gets_06_and_is_never_sent(
    serve, patient_counter, monkeypatch, module, name, value
):
    client = (await serve({"counter": patient_counter})).client
    answer = hold(patient_counter)
    client.send(write_pdu(LIMIT, float_words(5)))
    await until(lambda: SET_LIMIT in patient_counter.port.received)
    monkeypatch.setattr(module, name, value)
    with pytest.raises(ModbusException, match="06"):
        await client.write(HYSTERESIS, float_words(77))
    monkeypatch.undo()
    await answer()
    await client.receive()
    await client.write(DELAY, 1)
    assert b"1H77" not in patient_counter.port.received


async def test_a_client_that_half_closes_still_gets_its_reply(serve, counter):
    client = (await serve({"counter": counter})).client
    client.send(write_pdu(LIMIT, float_words(5)))
    client.writer.write_eof()
    assert (await client.receive()).pdu[0] == 16
    assert await client.closed()


async def test_a_write_is_finished_when_its_client_has_gone(serve, patient_counter, caplog):
    served = await serve({"counter": patient_counter})
    answer = hold(patient_counter)
    async with master(served.port) as leaving:
        leaving.send(write_pdu(LIMIT, float_words(5)))
        await until(lambda: SET_LIMIT in patient_counter.port.received)
    await answer()
    await until(lambda: len(served.status()["clients"]) == 1 and not served.status()["pending_writes"])
    assert await served.client.read_float(LIMIT) == 5
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


async def test_a_write_under_way_is_answered_before_the_bridge_stops(serve, patient_counter):
    served = await serve({"counter": patient_counter})
    answer = hold(patient_counter)
    served.client.send(write_pdu(LIMIT, float_words(5)))
    await until(lambda: SET_LIMIT in patient_counter.port.received)
    await asyncio.gather(served.service.__aexit__(), answer())
    assert (await served.client.receive()).pdu[0] == 16
    assert await served.client.closed()


async def test_a_write_to_a_silent_instrument_gets_0b(rig, serve):
    counter = await rig.instrument("omd601", unit_id=1, writes="settings", timeout=0.3)
    client = (await serve({"counter": counter})).client
    ignore(counter.simulator, SET_LIMIT)
    with pytest.raises(ModbusException, match="0B"):
        await client.write(LIMIT, float_words(5))
    assert await client.read(LAST_WRITE) == [0x0B]
