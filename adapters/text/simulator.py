"""An instrument made of a profile's examples. It keeps what is written to it, and shows that in its frames."""

import time
from collections.abc import Sequence

from adapters.common import Kind
from adapters.text.examples import as_sent, command_in, signed
from adapters.text.field import Field
from adapters.text.framing import Framer
from adapters.text.grammar import Grammar
from adapters.text.keys import TextKeys
from adapters.text.row import LONGEST_REQUEST
from bridge.contract import Invalid, Options, Simulator
from bridge.contract.line import GLITCHES

USUAL_FOR = 20.0  # seconds for which the first examples play, before the others have their turns
EACH_OTHER_FOR = 2.0
FRAMES_IN_A_SILENCE = 10
LONGEST_PERIOD = 1.0


class TextSimulator(Simulator[Options]):
    """Without `drift` it keeps to the first example of each point."""

    def __init__(self, keys: TextKeys, options: Options, *, drift: bool = True) -> None:
        super().__init__(options, drift=drift)
        self.held: dict[str, str] = {}  # by point: the text that takes the place of the example's value
        self._grammar = grammar = Grammar.for_device(keys, options)
        self._frames: dict[bytes | None, list[bytes]] = {}  # by request
        self._acknowledgements: dict[str, bytes] = {}
        for example in keys.examples:
            request = example.ask and grammar.request(example.ask)
            if request and request not in grammar.asked and (command := command_in(grammar, request)):
                self._acknowledgements.setdefault(command[0].key, as_sent(grammar, example))
            else:
                self._frames.setdefault(request, []).append(as_sent(grammar, example))
        for request, fields in (*grammar.asked.items(), (None, grammar.streamed)):
            if fields and not (keys.frame or keys.checksum or fields[0].row.find):
                self._frames.setdefault(request, [_plain_value(fields[0]).encode() + b"\r\n"])
        if not self._frames and (grammar.asked or grammar.streamed):
            raise Invalid(f"{keys.model} has no frames for a simulator to play; add `examples` to its profile")
        self._usual = self._first_of_each_point()
        self._buffer = b""
        self._began_at = self._send_at = time.monotonic()

    def receive(self, data: bytes) -> list[bytes]:
        end = self._grammar.keys.send_end
        *requests, rest = (self._buffer + data).split(end) if end else (data, b"")
        self._buffer = rest[-2 * LONGEST_REQUEST :]
        return [reply for request in requests for reply in self._answer(request.lstrip(GLITCHES + b"\r\n") + end)]

    def tick(self) -> list[bytes]:
        if None not in self._frames or time.monotonic() < self._send_at:
            return []
        self._send_at = time.monotonic() + min(self._grammar.keys.silence / FRAMES_IN_A_SILENCE, LONGEST_PERIOD)
        frames = self._playing(self._usual, [frame for frame in self._frames[None] if frame not in self._usual])
        return [self._with_held(frame, self._grammar.streamed) for frame in frames]

    def power_cycle(self) -> None:
        self.held = {key: text for key, text in self.held.items() if not self._grammar.fields[key].row.volatile}

    def _answer(self, request: bytes) -> list[bytes]:
        if frames := self._frames.get(request):
            (frame,) = self._playing(frames[:1], frames[1:])
            return [self._with_held(frame, self._grammar.asked.get(request, ()))]
        if request in self._grammar.asked or not (command := command_in(self._grammar, request)):
            return []
        field, text = command
        if field.row.kind is not Kind.ACTION:
            self.held[field.key] = text
        if not field.accepted:
            return []
        literal = field.accepted.source.strip(b"^$").replace(b"\\", b"")
        return [self._acknowledgements.get(field.key, literal + b"\r\n")]

    def _playing(self, usual: list[bytes], others: list[bytes]) -> list[bytes]:
        into_round = (time.monotonic() - self._began_at) % (USUAL_FOR + EACH_OTHER_FOR * len(others))
        if not self.drift or into_round < USUAL_FOR:
            return usual
        return [others[int((into_round - USUAL_FOR) // EACH_OTHER_FOR)]]

    def _with_held(self, data: bytes, fields: Sequence[Field]) -> bytes:
        frame = data if self._grammar.framing.pattern else data.rstrip(b"\r\n")
        changed = frame
        for field in fields:
            if field.key in self.held:
                changed = field.spliced(changed, self.held[field.key])
        return data if changed == frame else signed(self._grammar, changed + data[len(frame) :])

    def _first_of_each_point(self) -> list[bytes]:
        usual, seen = [], set[str]()
        for data in self._frames.get(None, ()):
            keys = {key for frame in Framer(self._grammar.framing).feed(data) for key in self._grammar.in_stream(frame)}
            if keys - seen:
                usual.append(data)
                seen |= keys
        return usual


def _plain_value(field: Field) -> str:
    """For a frame that is nothing but the value, which needs no example."""
    row = field.row
    if row.kind is Kind.NUMBER:
        return "1" if row.minimum is None or not row.set else field.render(float(row.minimum))
    return "simulated" if row.kind is Kind.TEXT else next(iter(row.options or row.off))
