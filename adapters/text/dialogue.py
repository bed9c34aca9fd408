"""Requests on the line. No reply tells which request it answers, so each is `anonymous`."""

import asyncio
from collections.abc import Callable
from itertools import islice

from adapters.text.field import Field, Outcome
from adapters.text.framing import DAMAGED, Frame, Framer
from adapters.text.grammar import Grammar, account, understood
from adapters.text.notation import quoted
from bridge.contract import BadReply, Context, Fence, NoAnswer, Options, Refused, Sample

USUAL_LINE = 80  # characters whose time on the wire a reply is given, unless an example is longer
USUAL_BLOCK = 512


class ReplyParser:
    """Yields no flawed frame while the reply is awaited, since the true one may follow it.

    Later it does: junk that only this parser has heard must not let the late reply pass for the next request's.
    Beside a stream it yields only what `fits` and is no part of that, and joins the frame that is under way.
    """

    def __init__(self, grammar: Grammar, fits: Callable[[Frame], bool], under_way: Callable[[bytes], Framer]) -> None:
        self.overdue = False
        self._grammar = grammar
        self._fits = fits
        self._flawed: Frame | None = None
        self._under_way = under_way
        self._framer = None if grammar.streamed else Framer(grammar.framing)
        self.passed_over: Frame | None = None  # a sound one that does not fit, until one comes that does

    @property
    def rejected(self) -> Frame | None:
        """What came in place of a reply."""
        return None if self._grammar.streamed or not self._framer else self._flawed or self._framer.unfinished

    def feed(self, data: bytes) -> list[Frame]:
        self._framer = self._framer or self._under_way(data)
        frames = self._framer.feed(data)
        self._flawed = next((frame for frame in frames if frame.flaw), self._flawed)
        sound = [frame for frame in frames if not frame.flaw]
        if self._grammar.streamed:
            return [frame for frame in sound if self._fits(frame) and not self._grammar.in_stream(frame)]
        return frames if self.overdue else sound

    def accept_if_fitting(self, frame: Frame) -> bool:
        """A late frame may be anything, unless it could be the one that was passed over, sent once more."""
        accepted = bool(frame.flaw or self._fits(frame) or (self.overdue and not self.passed_over))
        self.passed_over = None if accepted else self.passed_over or frame
        return accepted


class Dialogue:
    def __init__(self, grammar: Grammar, context: Context[Options], under_way: Callable[[bytes], Framer]) -> None:
        self.answered: set[str] = set()  # points whose last reply was understood
        self._unfitting: set[bytes] = set()  # requests whose last reply was not
        self._grammar = grammar
        self._line = context.line
        self._note = context.note
        self._timeout = context.options.timeout
        self._under_way = under_way
        usual = USUAL_BLOCK if grammar.framing.pattern else USUAL_LINE
        self._reply_length = max([usual, *(len(example.frame) for example in grammar.keys.examples)])

    async def ask(self, request: bytes) -> dict[str, Sample]:
        """Junk ahead of a reply may have been its beginning. If the next has it too, only a NUL leaves that doubt."""
        patience = max(field.row.patience for field in self._grammar.asked[request])
        for first in (True, False):
            frame = await self._reply_to(request, patience)
            without_junk = self._grammar.in_reply(request, frame._replace(junk=b""))
            in_doubt = frame.junk and (first or DAMAGED in frame.junk)
            findings = self._grammar.in_reply(request, frame) if in_doubt else without_junk
            if self._note:
                self._note(account(frame, findings))
            if findings == without_junk:
                break
        self.answered -= findings.keys()
        self.answered |= {key for key, finding in findings.items() if finding.understood}
        if understood(findings.values()):
            self._unfitting.discard(request)
        else:
            self._unfitting.add(request)
            await self._linger()
        return {key: finding.sample for key, finding in findings.items()}

    async def command(self, field: Field, request: bytes) -> None:
        if not field.accepted:
            await self.tell(request, field.row.patience)
            return
        parser = self._parser(lambda frame: field.outcome(frame) is not Outcome.UNKNOWN)
        try:
            frame = await self._exchange(request, parser, field.row.patience, parser.accept_if_fitting)
        except BadReply:
            if parser.passed_over:
                await self._rule_out_late_reply()
            if not parser.passed_over:
                raise
            frame = parser.passed_over
        outcome = field.outcome(frame)
        if outcome is Outcome.UNKNOWN and field.row.refused:
            raise BadReply(f"the reply is neither `accepted` nor `refused`, but {quoted(frame.data)}")
        if outcome is not Outcome.ACCEPTED:
            raise Refused(f"the instrument answered {quoted(frame.data)}")

    async def tell(self, request: bytes, patience: float = 0.0) -> None:
        """The instrument gets time to act, and a reply that it sends after all is over before the next request."""
        await self._line.send(request, unawaited=True)
        await self._linger(patience)

    def fences(self) -> list[Fence[Frame]]:
        """Only those that this unit has been seen to answer, since a fence that it does not know would never pass."""
        return [self._fence(self._grammar.fields[key]) for key in self._grammar.keys.fences if key in self.answered]

    def _fence(self, field: Field) -> Fence[Frame]:
        request = self._grammar.request(field.row.ask or b"")
        return Fence(
            request,
            lambda: self._parser(self._answers(request)),
            lambda frame: field.read(frame) is not None,
            self._reply_length,
        )

    def _answers(self, request: bytes) -> Callable[[Frame], bool]:
        return lambda frame: understood(self._grammar.in_reply(request, frame).values())

    def _parser(self, fits: Callable[[Frame], bool]) -> ReplyParser:
        return ReplyParser(self._grammar, fits, self._under_way)

    async def _reply_to(self, request: bytes, patience: float) -> Frame:
        """A frame that does not fit may be noise, with the reply still owed. It counts if it comes again."""
        if request not in self._unfitting:
            parser = self._parser(self._answers(request))
            try:
                return await self._exchange(request, parser, patience, parser.accept_if_fitting)
            except BadReply:
                if not parser.passed_over:
                    raise
        return await self._exchange(request, self._parser(self._answers(request)), patience)

    async def _rule_out_late_reply(self) -> None:
        """A unit answers in order, so once it has answered anything else, the next write need not wait."""
        answered = (request for request, fields in self._grammar.asked.items() if fields[0].key in self.answered)
        for request in islice(answered, 1):
            await self.ask(request)

    async def _exchange(
        self, request: bytes, parser: ReplyParser, patience: float, accept: Callable[[Frame], bool] = lambda _: True
    ) -> Frame:
        try:
            return await self._line.exchange(
                request, parser, accept, reply_length=self._reply_length, patience=patience, anonymous=True
            )
        except NoAnswer as error:
            parser.overdue = True
            if not (isinstance(error, BadReply) and (frame := parser.rejected)):
                raise
            if self._note:
                self._note(account(frame, {}))
            raise BadReply(f"no valid reply, since {frame.kind_of_flaw}. Check the baud rate and the model") from None

    async def _linger(self, patience: float = 0.0) -> None:
        """If what came was noise, the true reply comes meanwhile, and the line reports it."""
        await asyncio.sleep(self._timeout + patience)
