import pytest

from bridge.settings import settings_from
from tests.support.modbus import ModbusException, float_words, mbpoll, text_words, write_pdu
from tests.support.waiting import polls, until

SITE = 100
ENTRIES = [
    {"address": 0, "point": "relay.k1_temperature", "type": "int16", "scale": 10},
    {"address": 1, "point": "relay.k1_temperature", "field": "quality"},
    {"address": 2, "point": "counter.limit_1", "type": "int32", "scale": 100},
    {"address": 4, "point": "light.averaging"},
    {"address": 5, "point": "counter.reset_counter_a"},
    {"address": 6, "point": "counter.limit_1"},
    {"address": 10, "point": "relay.k1_temperature", "type": "int16", "scale": 1000},
    {"address": 11, "point": "relay.k1_problem"},
    {"address": 12, "point": "relay.serial_number"},
    {"address": 65_535, "point": "relay.k1_state"},
]


@pytest.fixture
async def instruments(rig, relay):
    return {
        "relay": relay,
        "counter": await rig.instrument("omd601", writes="settings", interval=600),
        "light": await rig.instrument("l420", unit_id=3, writes="settings", interval=600),
    }


@pytest.fixture
async def served(serve, instruments):
    served = await serve(instruments, maps={SITE: ENTRIES})
    served.client.unit = SITE
    return served


async def reload(served, instruments, **changes):
    devices = {name: each.keys for name, each in instruments.items()} | changes
    await served.service.reload(settings_from({"devices": {name: keys for name, keys in devices.items() if keys}}))


async def test_one_request_reads_points_of_several_devices(served):
    assert await served.client.read(0, 16) == [
        *(680, 1, 1, 100_000 - 65_536, 6, 0xFFFF, *float_words(1000), 0, 0),
        *(0x8000, 0, *text_words("02309", 3), 0),
    ]
    assert await mbpoll(served.port, SITE, 2, kind="4:int") == ["100000"]
    assert await served.client.read(65_535) == [1]
    with pytest.raises(ModbusException, match="02"):
        await served.client.read(65_535, 2)


async def test_a_dead_instrument_hides_no_other(served, relay):
    assert await served.client.read_bits(11) == [0]
    relay.port.unplug()
    await until(lambda: not served.devices["relay"].online)
    assert await served.client.read(0, 5) == [0x8000, 0, 1, 100_000 - 65_536, 6]
    with pytest.raises(ModbusException, match="0B"):
        await served.client.read_bits(11)


async def test_one_write_reaches_several_devices_unscaled(served, instruments):
    await served.client.write(0, [0x8000, 0xFFFF, 0, 510, 12])
    assert b"#001L5.1\r" in instruments["counter"].port.received
    assert instruments["light"].simulator.settings["averaging"] == 12
    await served.client.write_bits(5, 0)
    await served.client.write_bits(5, 1)
    assert instruments["counter"].simulator.counter.actions == ["1N"]


async def test_a_write_over_several_devices_is_checked_whole(served, instruments):
    instruments["counter"].port.received.clear()
    for address, words, code in [
        (2, [0, 510, 65], "03"),
        (1, [1, 0, 510], "02"),
        (0, [680, 0xFFFF, 0, 510], "02"),
        (2, [0, 510, 6, 0xFFFF, *float_words(7)], "03"),
    ]:
        with pytest.raises(ModbusException, match=code):
            await served.client.write(address, words)
    assert not instruments["counter"].port.received


async def test_a_dead_instrument_fails_the_write_but_not_the_others_part(served, instruments):
    instruments["counter"].port.unplug()
    await until(lambda: not served.devices["counter"].online)
    with pytest.raises(ModbusException, match="0B"):
        await served.client.write(2, [0, 510, 12])
    assert instruments["light"].simulator.settings["averaging"] == 12


async def test_fc23_reads_past_a_dead_instrument_only_if_it_writes_that_one_markers(served, instruments):
    def scan(*words):
        return served.client.ask(bytes.fromhex("17 0000 0001") + write_pdu(2, words)[1:])

    instruments["counter"].port.unplug()
    await until(lambda: not served.devices["counter"].online)
    with pytest.raises(ModbusException, match="0B"):
        await scan(0, 510, 12)
    assert await scan(0x8000, 0, 12) == b"\x17\x02" + (680).to_bytes(2)


async def test_devices_come_and_go_without_dropping_a_client(served, instruments):
    client = served.client
    await reload(served, instruments, light=None)
    assert await client.read(0, 5) == [680, 1, 1, 100_000 - 65_536, 0xFFFF]
    with pytest.raises(ModbusException, match="0A"):
        await client.read(0, unit=3)
    with pytest.raises(ModbusException, match="02"):
        await client.write(4, 12)
    await reload(served, instruments, light=instruments["light"].keys | {"unit_id": 7})
    await until(lambda: served.devices["light"].readings["averaging"].value)
    assert await client.read(4) == await client.read(1002, unit=7) == [6]


async def test_a_name_given_to_another_model_shows_markers(rig, served, instruments):
    await reload(served, instruments, light=(await rig.instrument("rtt44", unit_id=3)).keys)
    await polls(served.devices["light"])
    assert (await served.client.read(4), await served.client.read_float(10, unit=3)) == ([0xFFFF], 68)


async def test_a_reload_cannot_take_the_unit_id_of_a_running_map(served, instruments, caplog):
    await reload(served, instruments, light=instruments["light"].keys | {"unit_id": SITE})
    assert "light has the unit id of a site map" in caplog.text
    await reload(served, instruments, light=None)
    assert await served.client.read(0) == [680]
