import math
import struct

import pytest
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse, ReadInputRegistersResponse

from bridge import __version__
from bridge.registers import map_rows
from bridge.settings import installed_models
from bridge.simulation import Fault
from tests.support.mischief import once
from tests.support.modbus import ModbusException, frame, mbpoll, read_pdu, text_words, words_float
from tests.support.waiting import polls, until

NAN = [0x7FC0, 0]


def as_exported(row, words):
    """What a master makes of the words, from the exported row alone."""
    data = struct.pack(f">{len(words)}H", *words)
    if row["type"] == "string":
        return None if set(data) == {0xFF} else data.rstrip(b"\0").decode()
    if row["word_order"]:
        data = bytes(data[row["word_order"].index(letter)] for letter in "ABCD")
    layout = {"float32": ">f", "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I"}[row["type"]]
    (number,) = struct.unpack(layout, data)
    if math.isnan(number) or (layout != ">f" and number in (-0x8000, -0x8000_0000, 256 ** len(data) - 1)):
        return None
    return row["options"][number] if row["options"] else number


async def fall_silent(instrument, device):
    instrument.port.silent = True
    await until(lambda: not device.online)


@pytest.mark.parametrize("model", installed_models())
async def test_every_point_is_where_the_exported_map_says_and_all_else_is_zero(rig, serve, model):
    served = await serve({"unit": await rig.instrument(model, unit_id=1, interval=600)}, word_order="CDAB")
    image = [word for start in range(0, 20_000, 125) for word in await served.client.read(start, 125)]
    for row in map_rows(served.service.settings)[5:]:
        value, quality, _ = served.devices["unit"].readings[row["point"]]
        span = slice(row["address"], row["address"] + row["count"])
        expected = value.timestamp() if hasattr(value, "timestamp") else value
        expected = pytest.approx(expected) if isinstance(expected, float) else expected
        assert as_exported(row, image[span]) == expected, row["point"]
        assert image[row["quality_address"]] == quality
        image[span], image[row["quality_address"]] = [0] * row["count"], 0
    assert not any(image[6:])


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
async def test_three_masters_agree_with_the_map_at_its_ends_in_each_word_order(serve, relay, order):
    served = await serve({"relay": relay}, word_order=order)
    rows = map_rows(served.service.settings, qualities=True)
    ends = [(rows[0], 1), (rows[4], 123.456), (rows[5], 68), (rows[35], "02309"), (rows[-1], "good")]
    async with AsyncModbusTcpClient("127.0.0.1", port=served.port, timeout=20) as other:
        for row, expected in ends:
            address, count = row["address"], row["count"]
            words = await served.client.read(address, count)
            assert as_exported(row, words) == pytest.approx(expected)
            assert await served.client.read(address, count, function=4) == words
            assert (await other.read_input_registers(address, count=count)).registers == words
            assert [int(word, 16) for word in await mbpoll(served.port, 1, address, kind="4:hex", count=count)] == words
    if order in ("ABCD", "CDAB"):  # mbpoll knows no others
        assert await mbpoll(served.port, 1, 4, kind="3:float", high_word_first=order == "ABCD") == ["123.456"]


async def test_the_addresses_end_at_19999(serve, relay):
    client = (await serve({"relay": relay})).client
    assert await client.read(19_999) == [0]
    for address, count in [(19_999, 2), (20_000, 1), (65_535, 125)]:
        with pytest.raises(ModbusException, match="02"):
            await client.read(address, count)


@pytest.mark.parametrize("response", [ReadHoldingRegistersResponse, ReadInputRegistersResponse])
async def test_a_lone_read_and_one_among_others_get_what_pymodbus_would_encode(serve, relay, response):
    client = (await serve({"relay": relay})).client
    encode = FramerSocket(DecodePDU(is_server=True)).buildFrame
    for address, words in [(16, [5]), (125, [*text_words("02309", 3), *[0] * 122]), (10_010, [1, 0, 1])]:
        request = frame(read_pdu(address, len(words), response.function_code), transaction=0xABCD)
        expected = encode(response(dev_id=1, transaction_id=0xABCD, registers=words))
        for together in (1, 1, 1, 3):
            client.writer.write(request * together)
            assert await client.reader.readexactly(len(expected) * together) == expected * together


async def test_the_heartbeat_wraps_and_the_age_stops_at_its_largest(rig, serve):
    served = await serve({"relay": await rig.instrument("rtt44", unit_id=1, interval=600)})
    device, worker = served.devices["relay"], served.service.hub.worker("relay")
    assert await served.client.read(0, 2) == [1, 1]
    device.statistics.polls = 65_535
    await worker.connect()
    device.statistics.last_poll_at -= 100_000
    assert await served.client.read(0, 3) == [1, 0, 65_535]


async def test_the_age_grows_between_polls(rig, serve):
    client = (await serve({"relay": await rig.instrument("rtt44", unit_id=1, interval=600)})).client
    first = await client.read(2)

    async def older():
        return await client.read(2) > first

    await until(older)


async def test_before_the_first_answer_nothing_looks_good(serve, relay):
    relay.port.silent = True
    client = (await serve({"relay": relay})).client
    assert await client.read(0, 4) == [0, 0, 65_535, 0]
    assert await client.read(10_010, 9) == [0] * 9
    with pytest.raises(ModbusException, match="0B"):
        await client.read(10, 2)


async def test_a_silent_instrument_leaves_no_stale_value_and_comes_back(rig, serve):
    relay = await rig.instrument("rtt44", unit_id=1, timeout=0.1)
    served = await serve({"relay": relay})
    client = served.client
    assert await client.read_float(10) == 68
    await fall_silent(relay, served.devices["relay"])
    assert (await client.read(0, 10))[0] == 0
    assert await client.read(10_010) == await client.read(19) == [0]
    for address, count in [(0, 11), (11, 1), (127, 5)]:
        with pytest.raises(ModbusException, match="0B"):
            await client.read(address, count)
    relay.port.silent = False
    await polls(served.devices["relay"])
    assert await client.read_float(10) == 68


async def test_with_markers_an_offline_instrument_answers_without_values(rig, serve):
    relay = await rig.instrument("rtt44", unit_id=1, timeout=0.1)
    served = await serve({"relay": relay}, when_offline="markers")
    await fall_silent(relay, served.devices["relay"])
    assert await served.client.read(10, 10) == [*NAN * 3, 0xFFFF, 0xFFFF, 0xFFFF, 0]
    assert await served.client.read_bits(0) == [0]
    with pytest.raises(ModbusException, match="0B"):
        await served.client.read_bits(18)


async def test_a_time_out_between_two_values_never_shows_as_zero(rig, serve):
    relay = await rig.instrument("rtt44", unit_id=1, timeout=0.1)
    served = await serve({"relay": relay}, when_offline="markers")
    relay.port.faults = once(Fault.DROP)
    relay.simulator.channels[0].temperature = 69
    seen = set()

    async def changed():
        seen.add(words_float(await served.client.read(10, 2)))
        return 69 in seen

    await until(changed)
    assert {value for value in seen if not math.isnan(value)} == {68, 69}


async def test_a_faulty_or_absent_point_shows_its_marker_and_quality(serve, relay):
    served = await serve({"relay": relay})
    relay.simulator.channels[0].state = "ZER"
    await polls(served.devices["relay"], 2)
    assert await served.client.read(10, 2) == await served.client.read(50, 2) == NAN
    assert await served.client.read(10_010) + await served.client.read(10_050) == [4, 5]


@pytest.mark.parametrize("function", [1, 2])
async def test_flags_are_bits_at_their_address(serve, relay, function):
    relay.simulator.channels[1].state = "ZWA"
    served = await serve({"relay": relay})
    bits = await served.client.read_bits(0, 2000, function=function)
    assert [address for address, bit in enumerate(bits) if bit] == [0, 28]
    assert await mbpoll(served.port, 1, 27, kind=str(function - 1), count=2) == ["0", "1"]


async def test_a_faulty_flag_is_no_bit_but_an_absent_one_is_zero(rig, serve):
    served = await serve({"relay": await rig.instrument("rtt44", unit_id=1, interval=600, points=["k1_problem"])})
    served.devices["relay"].store({"k1_problem": "neither"})
    assert await served.client.read_bits(19, 40) == [0] * 40
    with pytest.raises(ModbusException, match="0B"):
        await served.client.read_bits(10, 9)


async def test_a_single_device_also_answers_as_unit_0_and_255(serve, relay):
    client = (await serve({"relay": relay})).client
    for unit in (0, 255):
        assert await client.read(125, 3, unit=unit) == text_words("02309", 3)
    with pytest.raises(ModbusException, match="0A"):
        await client.read(0, unit=2)


async def test_among_several_devices_only_their_own_ids_answer(rig, serve, relay):
    client = (await serve({"relay": relay, "unlisted": await rig.instrument("rtt44")})).client
    for unit in (0, 2, 255):
        with pytest.raises(ModbusException, match="0A"):
            await client.read(0, unit=unit)


async def test_a_unit_identifies_the_bridge_and_its_instrument(serve, relay):
    served = await serve({"relay": relay})
    basic = {0: b"pointbridge", 1: b"pointbridge", 2: __version__.encode()}
    regular = {4: b"HiTiN RTT44", 5: b"rtt44", 6: b"pointbridge"}
    extended = {0x80: b"relay", 0x81: b"02309"}
    async with AsyncModbusTcpClient("127.0.0.1", port=served.port, timeout=20) as other:
        for code, first, expected in [
            (1, 0, basic),
            (1, 4, basic),
            (2, 0, basic | regular),
            (3, 4, regular | extended),
            (4, 5, {5: b"rtt44"}),
        ]:
            assert (await other.read_device_information(read_code=code, object_id=first)).information == expected
        assert (await other.read_device_information(read_code=4, object_id=3)).exception_code == 2


async def test_an_identity_too_long_for_one_reply_goes_on_in_the_next(serve, relay):
    client = (await serve({"𝄞" * 64: relay})).client
    first = await client.ask(bytes.fromhex("2B0E0300"))
    assert first[4:6] == b"\xff\x80"
    second = await client.ask(bytes.fromhex("2B0E0380"))
    assert len(second) <= 253
    assert second[9:].decode() == "𝄞" * 60


async def test_a_master_that_counts_from_1_with_the_low_word_first_sees_the_check_value_cut_short(serve, relay):
    client = (await serve({"relay": relay})).client
    assert words_float((await client.read(4 - 1, 2))[::-1]) == 123
