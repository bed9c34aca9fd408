"""Literal frames, with a CRC worked out bit by bit as the specification describes it."""

import pytest
from hypothesis import given

from adapters.modbus import pdu
from adapters.modbus.framing import LONGEST_PDU, TcpParser, rtu_frame, rtu_reply_parser
from adapters.modbus.pdu import Function
from bridge.contract import Simulator
from bridge.settings import find_adapter
from tests.support.frames import fed_every_way, feed_in_pieces, garbage, held_bytes
from tests.support.rig import Instrument, shown
from tests.support.waiting import until

READ_TWO = pdu.read(Function.READ_INPUT_REGISTERS, 0, 2)


def rtu(text):
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return data + crc.to_bytes(2, "little")


class Script(Simulator):
    """Answers each request that it knows, and keeps the rest."""

    def __init__(self, options, answer):
        super().__init__(options)
        self.answer, self.heard = answer, []

    def receive(self, data):
        self.heard.append(data)
        return list(filter(None, [self.answer(data)]))


async def scripted(rig, model, answer, **keys):
    script = Script(find_adapter(model).options.model_validate({"port": "simulated"}), answer)
    port = await rig.port(script)
    return Instrument({"model": model, "port": port.name, "interval": "1h", "baud": 115200, **keys}, script, port)


def test_requests_are_those_of_the_specification():
    assert rtu_frame(17, pdu.read(Function.READ_HOLDING_REGISTERS, 107, 3).pdu).hex(" ") == "11 03 00 6b 00 03 76 87"
    assert pdu.write(Function.WRITE_COIL, 172, b"\1").pdu.hex(" ") == "05 00 ac ff 00"
    assert pdu.write(Function.WRITE_COILS, 19, b"\1").pdu.hex(" ") == "0f 00 13 00 01 01 01"
    assert pdu.write(Function.WRITE_REGISTERS, 1, b"\0\x0a\1\2").pdu.hex(" ") == "10 00 01 00 02 04 00 0a 01 02"


@pytest.mark.parametrize("reply", ["04 04 01 02 03 04", "84 02", "03 02 00 01", "06 00 01 00 02"])
def test_any_reply_of_the_unit_is_found_however_it_comes(reply):
    assert fed_every_way(lambda: rtu_reply_parser(1, READ_TWO), rtu(f"01 {reply}")) == [bytes.fromhex(reply)]


def test_a_stray_byte_on_either_side_hides_no_reply():
    for request in (READ_TWO, pdu.write(Function.WRITE_COIL, 7, b"\1")):
        reply = request.acknowledgement or bytes.fromhex("04 04 01 02 03 04")
        for stray in (bytes([byte]) for byte in range(256)):
            assert rtu_reply_parser(1, request).feed(stray + rtu(f"01 {reply.hex()}") + stray) == [reply]


def test_registers_that_spell_a_frame_are_not_taken_for_one():
    reply = f"04 08 {rtu('01 84 02').hex()} 00 00 00"
    parser = rtu_reply_parser(1, pdu.read(Function.READ_INPUT_REGISTERS, 0, 4))
    assert feed_in_pieces(parser, [bytes([byte]) for byte in rtu(f"01 {reply}")]) == [bytes.fromhex(reply)]


def test_no_damaged_frame_answers_a_request():
    frame = int.from_bytes(rtu("01 04 04 01 02 03 04"))
    for bit in range(72):
        assert not any(map(READ_TWO.is_answered_by, rtu_reply_parser(1, READ_TWO).feed((frame ^ 1 << bit).to_bytes(9))))


@given(garbage(rtu("01 04 04 01 02 03 04"), rtu("01 2b 0e 01 01 00 00 01 00 01 41"), b"\0\7\0\0\0\xfe\1\4"))
def test_parsers_take_any_bytes_and_hold_few(pieces):
    for parser in (rtu_reply_parser(1, READ_TWO), TcpParser(1)):
        feed_in_pieces(parser, pieces)
        assert held_bytes(parser) <= LONGEST_PDU + 10


WRONG_REPLIES = {
    "crc": ("rtu", lambda request: rtu("01 04 02 00 07")[:-1] + b"\0"),
    "address": ("rtu", lambda request: rtu("02 04 02 00 07")),
    "function": ("rtu", lambda request: rtu("01 03 02 00 07")),
    "another function's exception": ("rtu", lambda request: rtu("01 83 02")),
    "length": ("rtu", lambda request: rtu("01 04 04 00 07 00 08")),
    "cut short": ("rtu", lambda request: rtu("01 04 02 00 07")[:5]),
    "transaction": ("tcp", lambda request: bytes([request[0] ^ 1, request[1]]) + b"\0\0\0\5\1\4\2\0\7"),
    "protocol": ("tcp", lambda request: request[:2] + b"\0\1\0\5\1\4\2\0\7"),
    "unit": ("tcp", lambda request: request[:2] + b"\0\0\0\5\2\4\2\0\7"),
    "function in tcp": ("tcp", lambda request: request[:2] + b"\0\0\0\5\1\3\2\0\7"),
    "header's length": ("tcp", lambda request: request[:2] + b"\0\0\0\6\1\4\2\0\7\0"),
    "byte count": ("tcp", lambda request: request[:2] + b"\0\0\0\5\1\4\4\0\7"),
}


async def test_a_wrong_reply_never_becomes_a_value(rig, profile):
    model = profile("level: {input: 0}")
    right = {"right rtu": ("rtu", lambda request: rtu("01 04 02 00 07"))}
    right["right tcp"] = ("tcp", lambda request: request[:2] + b"\0\0\0\5\1\4\2\0\7")
    instruments = {
        name: await scripted(rig, model, answer, framing=framing, timeout=1 if name in right else 0.05)
        for name, (framing, answer) in (WRONG_REPLIES | right).items()
    }
    devices = (await rig.bridge(instruments)).hub.devices

    await until(lambda: all(device.online or device.statistics.errors for device in devices.values()))

    assert {
        name: shown(device, "level") for name, device in devices.items() if device.statistics.polls
    } == dict.fromkeys(right, (7, "good"))


# A model, its requests with their replies, and what they mean by the vendor's table.
DIALOGUES = {
    "pzem004t": (
        {"04 0000 000a": "04 14 08fd 1171 0001 7530 0002 0001 0010 01f3 0062 ffff", "03 0001 0002": "03 04 0bb8 0001"},
        {"voltage": 230.1, "current": 70.001, "power": 16107.2, "energy": 1048577, "frequency": 49.9}
        | {"power_factor": 0.98, "power_alarm": True, "alarm_threshold": 3000},
    ),
    "pzem017": (
        {"04 0000 0008": "04 10 0a00 0064 0100 0000 0002 0001 0000 ffff"},
        {"voltage": 25.6, "current": 1, "power": 25.6, "energy": 65538, "low_voltage_alarm": True},
    ),
    "sdm230": (
        {
            "04 0000 0026": "04 4c 4366 8000" + "0000" * 10 + "c47a 0000" + "0000" * 22 + "41f0 0000",
            "04 0046 000a": "04 14 4248 0000 447a 2000" + "0000" * 6,
            "04 0156 0004": "04 08 447a 2000 3f00 0000",
        },
        {"voltage": 230.5, "power": -1000, "phase_angle": 30, "frequency": 50, "import_energy": 1000.5},
    ),
    "xy_md02": (
        {"04 0001 0002": "04 04 ffce 01c2", "03 0101 0001": "03 02 0001", "03 0103 0002": "03 04 fff6 0005"},
        {"temperature": -5, "humidity": 45, "temperature_correction": -1, "humidity_correction": 0.5},
    ),
    "epever_tracer": (
        {"04 331a 0003": "04 06 0514 ff38 ffff", "04 3201 0001": "04 02 4009", "03 9000 0002": "03 04 0002 00c8"},
        {"battery_voltage": 13, "battery_current": -2, "running": True, "charging_stage": "boost"}
        | {"array_state": "no_power", "battery_type": "gel", "battery_capacity": 200},
    ),
    "relay_board": ({"01 0000 0008": "01 01 82"}, {"relay_1": False, "relay_2": True, "relay_8": True}),
}


@pytest.mark.parametrize("model", DIALOGUES)
async def test_shipped_profiles_read_their_vendors_tables(rig, model):
    dialogue, values = DIALOGUES[model]
    replies = {rtu(f"01 {request}"): rtu(f"01 {reply}") for request, reply in dialogue.items()}
    instrument = await scripted(rig, model, lambda request: replies.get(request, rtu(f"01 {request[1] + 128:x} 02")))

    device = (await rig.worker(instrument)).device

    assert {key: shown(device, key) for key in values} == {key: (value, "good") for key, value in values.items()}


async def test_a_board_that_sends_its_last_coils_first_is_read_whole(rig, profile):
    model = profile("second: {coil: 1}\ntenth: {coil: 9}", "coil_bytes: reversed\ncoil_count: 24")
    instrument = await scripted(rig, model, {rtu("01 01 0000 0018"): rtu("01 01 03 00 01 02")}.get)

    device = (await rig.worker(instrument)).device

    assert [shown(device, key) for key in ("second", "tenth")] == [(True, "good"), (False, "good")]
