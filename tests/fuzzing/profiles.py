"""Targets for the profile loader and both engines. A driver runs on a line that answers at once."""

import asyncio
import itertools
import logging
import tempfile
from contextlib import suppress
from pathlib import Path

from adapters.modbus import pdu
from adapters.modbus.framing import TcpParser, rtu_frame, rtu_reply_parser
from adapters.modbus.importing import convert
from adapters.text.framing import LONGEST_FRAME, Framer
from bridge.contract import Action, BridgeError, Choice, Context, Invalid, NoAnswer, Number, Sample
from bridge.settings import ConfigError, find_adapter
from tests.support.frames import feed_in_pieces, held_bytes
from tests.support.text import grammar_of

MODBUS_MODELS = ("pzem004t", "epever_tracer", "relay_board", "sdm230")
TEXT_MODELS = ("mt_sics", "kern_ew", "vedirect_bmv", "vedirect_mppt", "dsmr")
ADAPTERS = {model: find_adapter(model) for model in MODBUS_MODELS + TEXT_MODELS}
GRAMMARS = [grammar_of(model) for model in TEXT_MODELS]


class InstantLine:
    opened_at = 0.0

    def __init__(self, answer):
        self._answer = answer

    async def exchange(self, request, parser, accept, **shape):
        for frame in feed_in_pieces(parser, self._answer(request)):
            if accept(frame):
                return frame
        raise NoAnswer

    async def send(self, request, **how):
        self._answer(request)


def options_for(adapter):
    return adapter.options.model_validate({"port": "fuzzed", **adapter.example, "timeout": "0.001ms", "interval": 1})


def drive(adapter, answer, overheard=()):
    """Read every point, and check that a value is of its point's kind. Only the contract's errors may come."""
    context = Context(
        line=InstantLine(answer),
        options=options_for(adapter),
        log=logging.getLogger("fuzzed"),
        wanted=lambda key: True,
        refine=lambda point: None,
        forget=lambda key: None,
        note=lambda text: text.encode(),
    )
    driver, points = adapter.driver(context), {point.key: point for point in adapter.points}

    async def read_all():
        found = [driver.overhear(data) for data in overheard]
        for point in (None, *(point for point in adapter.points if point.readable and not point.polled)):
            with suppress(BridgeError):
                found.append(await (driver.read(point) if point else driver.poll()))
        return found

    for key, sample in itertools.chain.from_iterable(samples.items() for samples in asyncio.run(read_all())):
        value = sample.value if isinstance(sample, Sample) else sample
        assert value is None or isinstance(value, float) or points[key].holds(value)
    return driver


def profile_file(data):
    """A profile is refused with its line, or works against its own simulator."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fuzzed.yaml")).write_bytes(data)
        try:
            adapter = find_adapter(str(path))
        except ConfigError as error:
            assert ".yaml:" in str(error)  # noqa: PT017
            return
    try:
        simulator = adapter.simulator(options_for(adapter), drift=False)
    except Invalid:  # it has no examples
        return
    driver = drive(adapter, simulator.receive, simulator.tick() * 2)
    for point in (point for point in adapter.points if point.writable):
        for value in _values_to_write(point):
            with suppress(Invalid):
                prepared = driver.prepare(point, point.parse(value))
                assert isinstance(point, Action) or point.holds(prepared)


def _values_to_write(point):
    if isinstance(point, Number):
        return [point.minimum, point.maximum, (point.minimum + point.maximum) / 3]
    return point.options if isinstance(point, Choice) else ["1", "PRESS"]


def text_frames(data):
    """The first byte picks the model, and the second the size of the pieces."""
    number, size = sum(data[:1]) % len(GRAMMARS), 1 + sum(data[1:2])
    pieces = [data[at : at + size] for at in range(2, len(data), size)]
    framer = Framer(GRAMMARS[number].framing)
    assert feed_in_pieces(framer, pieces) == Framer(GRAMMARS[number].framing).feed(data[2:])
    assert held_bytes(framer) <= LONGEST_FRAME
    checksum = GRAMMARS[number].framing.checksum
    signed = [checksum.signed(data[2:])] * 2 if checksum else []  # or a change would never get past it
    drive(ADAPTERS[TEXT_MODELS[number]], lambda request: pieces, pieces + signed)


def modbus_replies(data):
    """Raw bytes for the parsers. For the driver they are the data of replies that are framed rightly."""
    for parser in (rtu_reply_parser(1, pdu.read(pdu.Function.READ_INPUT_REGISTERS, 0, 2)), TcpParser(1)):
        parser.feed(data)
        assert held_bytes(parser) <= 2 * pdu.MOST_REGISTERS + 16
    adapter = ADAPTERS[MODBUS_MODELS[sum(data[:1]) % len(MODBUS_MODELS)]]
    adapter.simulator(options_for(adapter), drift=False).receive(rtu_frame(1, data[1:]))
    supply = itertools.cycle(data or b"\0")

    def answer(request):
        function, start, count = pdu.HEAD.unpack(request[1:6])
        if next(supply) > 0xF0:
            return [rtu_frame(request[0], bytes([function | pdu.EXCEPTION, next(supply) % 12]))]
        head = pdu.read(function, start, count).reply_head
        return [rtu_frame(request[0], head + bytes(itertools.islice(supply, head[1])))]

    drive(adapter, answer)


def home_assistant_file(data):
    with suppress(Invalid):
        convert(data.decode(errors="replace"), "fuzzed.yaml", None, lambda *note: None)
