"""Text profiles for tests, and instruments for them that share no code with the engine."""

import itertools

from adapters.text.framing import Framer
from adapters.text.grammar import Grammar
from bridge.contract import Options, Simulator
from bridge.settings import find_adapter
from tests.support.rig import QUICK, Bench, Instrument
from tests.support.waiting import until

SUPPLY = """
send_end: "\\n"
points:
  voltage: {ask: "MEAS:VOLT?", unit: V, no_value: [9.9E37]}
  current: {ask: "MEAS:CURR?", unit: A}
  limit: {ask: "VOLT?", set: "VOLT {value:.2f}", unit: V, write: settings, minimum: 0, maximum: 35}
  output: {ask: "OUTP?", set: "OUTP {value}", options: {0: "off", 1: "on"}, write: settings}
"""

_numbers = itertools.count()


def profile_file(folder, keys):
    path = folder / f"profile{next(_numbers)}.yaml"
    path.write_text(f"protocol: text\n{keys.lstrip()}")
    return str(path)


def grammar_of(model, address="1"):
    return Grammar(find_adapter(model).driver.keys, address)


def overheard(grammar, *pieces, midway=False):
    """For each sound frame that speaks of a point: the value and quality of those that are not absent."""
    framer = Framer(grammar.framing, midway=midway)
    findings = [grammar.in_stream(frame) for piece in pieces for frame in framer.feed(piece) if not frame.flaw]
    samples = [{key: (f.sample.value, f.sample.quality.label) for key, f in each.items()} for each in findings if each]
    return [{key: sample for key, sample in each.items() if sample[1] != "absent"} for each in samples]


class Scripted(Simulator):
    """Answers a line from `replies`: bytes, a function of the line, or a list that is used up but for its last."""

    def __init__(self, replies, stream=b""):
        super().__init__(Options(port="scripted"), drift=False)
        self.replies = replies  # by the request's first word
        self.stream = stream
        self.requests = []
        self._buffer = b""

    def receive(self, data):
        *lines, self._buffer = (self._buffer + data).split(b"\n")
        self.requests += [line.strip().decode() for line in lines]
        return list(filter(None, (self._reply(line.strip().decode()) for line in lines)))

    def tick(self):
        return [self.stream] if self.stream else []

    def _reply(self, request):
        reply = self.replies.get(request.partition(" ")[0])
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        return reply(request) if callable(reply) else reply


async def scripted(rig, model, replies=None, stream=b"", **keys):
    """A running device that is online. `model` is a shipped one, or the keys of a profile."""
    simulator = Scripted(replies or {}, stream)
    port = await rig.port(simulator)
    model = profile_file(rig.folder, model) if "points" in model else model
    instrument = Instrument({"model": model, "port": port.name, "writes": "settings", **QUICK, **keys}, simulator, port)
    hub = (await rig.bridge({"unit": instrument})).hub
    bench = Bench(instrument, hub.worker("unit"))
    bench.hub = hub
    await until(lambda: bench.device.online)
    return bench
