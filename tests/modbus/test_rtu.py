"""The RTU server on a pseudo-terminal."""

import asyncio
import struct
import time

import pytest
from pymodbus.client import AsyncModbusSerialClient

from bridge.modbus.rtu import retries
from bridge.simulation import SimulatedServer
from tests.support.modbus import ModbusException, float_words, mbpoll, read_pdu, write_pdu
from tests.support.processes import free_port, listening
from tests.support.rig import settled
from tests.support.rtu import SerialMaster, rtu
from tests.support.waiting import until

LIMIT, PRESET = 1100, 1010  # a setting, and a volatile point whose every write is sent
NEIGHBOUR = (
    rtu(9, read_pdu(0, 2)) + rtu(9, b"\x03\x04\x01\x03\x00\x00") + rtu(9, write_pdu(0, [1])) + rtu(9, b"\x90\x02")
)


class Bus(SerialMaster):
    """With a bridge on it, whose unit 1 is an OMD601."""

    async def start(self, rig, counter, serial, keys):
        self.counter, self.port = counter, free_port()
        modbus = {"port": self.port, "serial": {"port": self.bridge.name, **serial}, **keys}
        self.hub = (await rig.bridge({"counter": counter}, modbus=modbus)).hub
        self.device = self.hub.devices["counter"]
        await settled(self.device)
        return self

    def status(self):
        return self.hub.outputs["modbus"].status()["serial"]

    def presets(self):
        return self.counter.port.received.count(b"#005N")

    async def abandon(self, pdu):
        """Write, and turn to another unit before the instrument can have answered."""
        dropped = self.status()["dropped_replies"]
        self.put(rtu(1, pdu) + rtu(9, read_pdu(0, 1)))
        await until(lambda: self.status()["dropped_replies"] > dropped)
        await until(lambda: not self.hub.outputs["modbus"].status()["pending_writes"])


@pytest.fixture
def bus(rig, counter):
    def start(serial=None, **keys):
        return rig.enter_context(Bus(rig.folder / "plc")).start(rig, counter, serial or {}, keys)

    return start


async def test_mbpoll_reads_and_writes_among_another_unit_s_traffic(rig, bus):
    line = await bus()
    port = line.station(rig.folder / "mbpoll", before_each=NEIGHBOUR)
    assert await mbpoll(port, 1, 4, kind="3:float") == ["123.456"]
    await mbpoll(port, 1, LIMIT, 250.5, kind="4:float")
    assert b"#001L250.5\r" in line.counter.port.received
    assert (
        await mbpoll(port, 1, LIMIT, kind="4:float") == await mbpoll(line.port, 1, LIMIT, kind="4:float") == ["250.5"]
    )
    with pytest.raises(ModbusException, match="02"):
        await mbpoll(port, 1, 10, 1, kind="4:float")
    assert (line.status()["requests"], line.status()["other_frames"], line.status()["skipped_bytes"]) == (4, 16, 0)


async def test_pymodbus_reads_and_writes_a_site_map_through_an_echoing_adapter(rig, bus):
    entries = [{"address": 0, "point": "counter.limit_1", "type": "int16"}]
    line = await bus(maps={100: entries})
    line.bridge.echo = True
    port = line.station(rig.folder / "pymodbus", before_each=NEIGHBOUR)
    async with AsyncModbusSerialClient(port, baudrate=19200, timeout=20, retries=0) as client:
        assert (await client.read_holding_registers(0, device_id=100)).registers == [1000]
        for value in (7, 7, 8):
            assert not (await client.write_register(0, value, device_id=100)).isError()
        both = await client.readwrite_registers(
            read_address=0, read_count=1, write_address=0, values=[9], device_id=100
        )
        assert both.registers == [9]
        assert (await client.read_device_information(device_id=1)).information[0] == b"pointbridge"
        assert (await client.read_coils(0, count=24, device_id=1)).bits[0]
    assert line.status()["requests"] == 7


async def test_it_is_silent_for_all_that_is_not_a_sound_request_for_its_units(bus, caplog):
    line = await bus(default_unit=1)
    write = write_pdu(PRESET, float_words(5))
    hidden = rtu(9, b"\x03\x0e" + rtu(1, write) + b"\x55")
    for data in (NEIGHBOUR, rtu(0, write), rtu(255, write), hidden, rtu(1, b"\x83\x02"), rtu(1, write)[:-1] + b"\x55"):
        before = line.status()
        line.put(data)
        await until(lambda before=before: line.status() != before or "answers as unit 1" in caplog.text)
        caplog.clear()
    assert await line.read(0) == [1]
    assert (line.presets(), line.status()["requests"], line.status()["skipped_bytes"]) == (0, 1, 13)


@pytest.mark.parametrize(("pdu", "code"), [(b"\x41\x01", "01"), (b"\x11", "01"), (read_pdu(0, 126), "03")])
async def test_a_request_that_cannot_be_served_gets_its_exception(bus, pdu, code):
    with pytest.raises(ModbusException, match=code):
        await (await bus()).ask(pdu)


@pytest.mark.parametrize(("serial", "gap"), [({"baud": 300}, 3.5 * 11 / 300), ({"turnaround": "100ms"}, 0.1)])
async def test_a_request_may_come_in_chunks_and_its_reply_keeps_the_gap(bus, serial, gap):
    line = await bus(serial)
    for byte in rtu(1, read_pdu(4, 2)):
        await asyncio.sleep(0.016)
        ended = time.monotonic()
        line.put(bytes([byte]))
    assert (await line.receive()).pdu == bytes.fromhex("03 04 42F6 E979")
    assert line.heard_at - ended >= gap


async def test_a_master_may_repeat_a_write_whose_reply_looks_the_same(bus):
    line = await bus(maps={100: [{"address": 0, "point": "counter.preset_counter_a", "type": "int16"}]})
    await line.read(0)
    for _ in range(3):
        await line.write(0, 5, unit=100)
    assert line.presets() == 3


async def test_the_echo_of_a_first_reply_is_not_a_second_write(bus):
    line = await bus({"baud": 300}, maps={100: [{"address": 0, "point": "counter.preset_counter_a", "type": "int16"}]})
    line.bridge.echo = True
    await line.write(0, 5, unit=100)
    await line.read(0)
    assert (line.presets(), line.status()["requests"]) == (1, 2)


async def test_a_retry_gets_the_outcome_of_an_abandoned_write_without_a_second_one(bus):
    line = await bus()
    await line.abandon(write_pdu(PRESET, float_words(5)))
    assert (line.presets(), line.heard) == (1, b"")
    await line.write(PRESET, float_words(5))
    assert line.presets() == 1
    await line.write(PRESET, float_words(5))  # the master has had its answer, so this is a new write
    assert line.presets() == 2


async def test_a_retry_joins_the_write_that_is_still_under_way(bus):
    line = await bus()
    line.put(2 * rtu(1, write_pdu(PRESET, float_words(5))))
    assert (await line.receive()).pdu == write_pdu(PRESET, [0, 0])[:5]
    await line.read(0)
    assert line.presets() == 1


async def test_a_retry_gets_a_failure_too(bus):
    line = await bus()
    line.counter.port.silent = True
    await line.abandon(write_pdu(PRESET, float_words(5)))
    line.counter.port.silent = False
    attempts = len(line.device.recent_writes)
    with pytest.raises(ModbusException, match="0B"):
        await line.write(PRESET, float_words(5))
    assert len(line.device.recent_writes) == attempts == 1


@pytest.mark.parametrize("since", ["this master", "another writer", "time"])
async def test_an_outcome_is_not_repeated_once_it_may_be_untrue(bus, since, monkeypatch):
    line = await bus()
    if since == "time":
        monkeypatch.setattr(retries, "OUTCOME_HOLDS", 0)
    await line.abandon(write_pdu(PRESET, float_words(5)))
    if since == "this master":
        await line.write(PRESET, float_words(6))
    elif since == "another writer":
        await line.hub.worker("counter").write({"preset_counter_a": 6}, "test")
    before = line.presets()
    await line.write(PRESET, float_words(5))
    assert line.presets() == before + 1


async def test_a_retry_of_fc23_reads_afresh(bus):
    line = await bus()
    both = struct.pack(">BHH", 23, LIMIT, 2) + write_pdu(PRESET, float_words(5))[1:]
    await line.abandon(both)
    await line.write(LIMIT, float_words(7))
    assert await line.ask(both) == b"\x17\x04" + struct.pack(">f", 7)
    assert line.presets() == 1


async def test_no_reply_is_sent_later_than_the_master_waits(bus):
    line = await bus({"reply_within": "200ms"})
    line.counter.port.silent = True
    line.send(write_pdu(PRESET, float_words(5)))
    await until(lambda: line.device.recent_writes and line.status()["dropped_replies"])
    assert line.heard == b""


@pytest.mark.parametrize("keys", [{"serial": {"writes": "off"}}, {"serial": {"writes": "none"}}, {"allow_write": []}])
async def test_writes_can_be_turned_off(bus, keys, caplog):
    line = await bus(**keys)
    with pytest.raises(ModbusException, match="02"):
        await line.write(PRESET, float_words(5))
    assert "modbus.serial.writes is off" in caplog.text
    assert (await line.read(0), line.presets()) == ([1], 0)


async def test_it_serves_without_tcp_and_finds_its_port_again(bus):
    line = await bus(tcp=False)
    assert not listening(line.port)
    line.bridge.unplug()
    await until(lambda: "does not exist" in (line.status()["error"] or ""))
    assert not line.status()["open"]
    line.bridge.plug_in()
    await until(lambda: line.status()["open"])
    assert (await line.read(0), line.status()["error"]) == ([1], None)


async def test_the_wrong_baud_rate_is_named(bus):
    line = await bus()
    line.put(b"\x80\xf8\x78" * 30)
    assert "not Modbus RTU at 19200 8E1" in await until(lambda: line.status()["error"])
    assert (await line.read(0), line.status()["error"]) == ([1], None)


async def test_it_serves_through_a_serial_server(rig, relay):
    server = await rig.enter_async_context(SimulatedServer())
    hub = (await rig.bridge({"relay": relay}, modbus={"tcp": False, "serial": server.name})).hub
    await settled(hub.devices["relay"])
    server.inject(rtu(1, read_pdu(0, 1)))
    await until(lambda: server.received == rtu(1, b"\x03\x02\x00\x01"))
