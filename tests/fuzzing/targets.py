"""A function for each parser. It takes any bytes, and raises only if the parser has a fault."""

import asyncio
import tempfile
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.l420 import protocol as l420
from adapters.lb706 import commands, log_pages, measurements
from adapters.lb706 import protocol as lb706
from adapters.omd601 import ascii_frames, messbus_frames, values
from adapters.rtt44 import protocol as rtt44
from bridge.contract import BridgeError, DamagedPage, Invalid
from bridge.mqtt.commands import parse_command
from bridge.mqtt.topics import encode
from bridge.settings import ConfigError, find_adapter, installed_models, load_settings
from tests.adapters.l420.test_protocol import IDENTITY_FRAME, RESULT_FRAME
from tests.adapters.lb706.test_protocol import LINE
from tests.adapters.rtt44.test_protocol import FRAME
from tests.fuzzing.profiles import GRAMMARS, home_assistant_file, modbus_replies, profile_file, text_frames
from tests.modbus.test_rtu_framing import READ, REPLY, WRITE, rtu_stream
from tests.modbus.test_streams import exchange, split
from tests.sparkplug.test_payloads import COMMAND, sparkplug_command
from tests.support.frames import feed_in_pieces, held_bytes
from tests.support.modbus import frame, read_pdu, write_pdu
from tests.support.processes import ROOT
from tests.support.text import SUPPLY

LARGEST_BUFFER = 1024
MESSBUS_DATA = bytes.fromhex("65 31 32 2E 35 03 7E")
WRITABLE = [point for model in installed_models() for point in find_adapter(model).points if point.writable]
LB706_COMMANDS = [command for command in vars(commands).values() if isinstance(command, commands.Command)]


def frames_in(new_parser, data, good_frame):
    """What the parser finds, once it has been seen to stay small and to find a good frame afterwards."""
    parser = new_parser()
    size = 1 + sum(data[:1])
    frames = feed_in_pieces(parser, [data[at : at + size] for at in range(1, len(data), size)])
    assert held_bytes(parser) <= LARGEST_BUFFER
    (expected,) = new_parser().feed(good_frame)
    assert parser.feed(2 * good_frame)[-1:] == [expected]  # junk may end in what takes the first one's start
    return frames


def lb706_frames(data):
    for found in frames_in(lb706.reply_parser, data, LINE):
        decoders = [kind.samples for kind in measurements.PROBE_KINDS] + [measurements.pressure_samples]
        for decode in decoders + [command.answer for command in LB706_COMMANDS]:
            with suppress(BridgeError):
                decode(found)


def lb706_log_page(data):
    with suppress(DamagedPage):
        log_pages.decode_page(data[:256].ljust(256, b"\xff"), ZoneInfo("Europe/Warsaw"))


def omd601_frames(data):
    replies = frames_in(ascii_frames.reply_parser, data, b">1 12.5\r")
    replies += frames_in(ascii_frames.identity_parser, data, b"OMD601\r")
    replies += frames_in(lambda: messbus_frames.ReplyParser(messbus_frames.Bcc.WITH_START), data, MESSBUS_DATA)
    for text in (reply.text for reply in replies if hasattr(reply, "text")):
        values.decode_shown(text)
        for display in (None, *values.TimeDisplay):
            values.decode_number(text, display)


def l420_frames(data):
    frames_in(l420.RESULTS.reply_parser, data, RESULT_FRAME)
    frames_in(l420.IDENTIFY.reply_parser, data, IDENTITY_FRAME)
    for command in l420.COMMANDS:
        command.reply_parser().feed(data)


def rtt44_frames(data):
    frames_in(rtt44.reply_parser, data, FRAME)


def modbus_stream(data):
    requests, malformed = split(data)
    sent, closed = asyncio.run(exchange([data[:7], data[7:]]))
    assert closed == malformed
    assert sorted(reply[:2] for reply in split(sent)[0]) == sorted(request[:2] for request in requests)


def mqtt_command(data):
    with suppress(Invalid):
        command = parse_command(data[1:])
        encode(command)
        encode({"value": WRITABLE[sum(data[:1]) % len(WRITABLE)].parse(command.get("value"))})


def configuration(data):
    with tempfile.TemporaryDirectory() as folder, suppress(ConfigError):
        (path := Path(folder, "fuzzed.yaml")).write_bytes(data)
        load_settings(path).model_dump(mode="json", exclude={"devices"})


# Each with the inputs that fuzzing starts from.
TARGETS = {
    lb706_frames: [b"\0" + LINE],
    lb706_log_page: [bytes.fromhex("00 80 30E87580 000A 1C24E600D7")],
    omd601_frames: [b"\0!00\r>1 -12.5\r>9.59.9\r", b"\0" + MESSBUS_DATA + b"\x101"],
    l420_frames: [b"\0" + RESULT_FRAME, b"\0" + IDENTITY_FRAME],
    rtt44_frames: [b"\0" + FRAME],
    modbus_stream: [frame(read_pdu(0, 6)) + frame(write_pdu(10, [1, 2])) + frame(b"\x2b\x0e\x01\x00")],
    rtu_stream: [b"\0" + READ + REPLY + WRITE],
    sparkplug_command: [COMMAND, b'{"online": true, "timestamp": 1}'],
    mqtt_command: [b'\0{"value": 21.5, "id": "a"}', b"\x0721,5"],
    configuration: [path.read_bytes() for path in sorted((ROOT / "config").glob("*.yaml"))],
    profile_file: [b"protocol: text" + SUPPLY.encode(), *map(Path.read_bytes, ROOT.glob("adapters/profiles/*.yaml"))],
    text_frames: [
        bytes([number, 7]) + example.frame + b"\r\n" * (not grammar.keys.frame)
        for number, grammar in enumerate(GRAMMARS)
        for example in grammar.keys.examples
    ],
    modbus_replies: [bytes([model]) + REPLY for model in range(4)],
    home_assistant_file: [
        b"modbus:\n- {name: hub, type: tcp, host: h, port: 5, switches: [{name: S, address: 1, verify: {delay: 1}}],\n"
        b"   sensors: [{name: T, address: 3, data_type: int32, swap: word, scale: 0.1, unit_of_measurement: W}]}"
    ],
}
