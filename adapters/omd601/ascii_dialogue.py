"""ASCII on the line. No reply tells which request it answers, and data does not even tell its sender."""

from collections.abc import Callable, Sequence

from adapters.omd601 import ascii_frames
from adapters.omd601.ascii_frames import Answer, Data, Reply
from adapters.omd601.dialogue import DATA_LENGTH, SELECT_SHOWN, Dialogue
from adapters.omd601.values import LONGEST_TEXT, decode_shown
from bridge.contract import BadReply, Fence, Parser, Refused

SET_ADDRESS = "4P"
SELECT_CHANNEL_A = "1x"


class AsciiDialogue(Dialogue):
    longest_parameter = ascii_frames.LONGEST_PARAMETER

    _has_selected = False
    _other_kind_came = False

    def fences(self) -> Sequence[Fence[Reply]]:
        """An acknowledgement and data; where a select brings data at once, data with the relays and without."""
        if self._options.direct_replies:
            return (
                self._fence(SELECT_SHOWN, lambda reply: self._answers_select(reply) and not _is_plain_data(reply)),
                self._fence(SELECT_CHANNEL_A, lambda reply: self._is_refusal(reply) or _is_plain_data(reply)),
            )
        return self._fence(SELECT_SHOWN, self._answers_select), self._fence("", self._is_data_or_refusal)

    async def command(self, code: str, parameter: str = "", patience: float = 0.0) -> None:
        # A unit that has just been given an address may answer from either.
        ours = (self._address, int(parameter)) if code == SET_ADDRESS else (self._address,)
        answer = await self._ask(
            code + parameter, lambda reply: isinstance(reply, Answer) and reply.address in ours, patience=patience
        )
        _require_accepted(answer, code)

    async def fetch(self, code: str) -> str:
        reply = await self._select(code)
        _require_accepted(reply, code)
        if isinstance(reply, Answer):
            reply = await self._ask("", self._is_data_or_refusal)
        return _text(reply, code)

    async def identify(self, code: str) -> str:
        """The text may come at once, or be selected like a value."""
        reply = await self._ask(code, self._is_data_or_answer, ascii_frames.identity_parser, LONGEST_TEXT)
        if isinstance(reply, Answer) and reply.accepted:
            reply = await self._ask("", self._is_data_or_refusal, ascii_frames.identity_parser, LONGEST_TEXT)
        return _text(reply, code)

    async def _select(self, code: str) -> Reply:
        self._other_kind_came = False
        try:
            reply = await self._ask(code, self._answers_select)
        except BadReply:
            if self._has_selected or not self._other_kind_came:
                raise
            came, cure = ("no data", "false") if self._options.direct_replies else ("data at once", "true")
            raise BadReply(f"a select was answered with {came}. Set `direct_replies: {cure}`") from None
        self._has_selected = True
        return reply

    async def _ask(
        self,
        command: str,
        accept: Callable[[Reply], bool],
        new_parser: Callable[[], Parser[Reply]] = ascii_frames.reply_parser,
        length: int = DATA_LENGTH,
        patience: float = 0.0,
    ) -> Reply:
        request = ascii_frames.request(self._address, command)
        return await self._line.exchange(
            request, new_parser(), accept, reply_length=length, patience=patience, anonymous=True
        )

    def _fence(self, command: str, accept: Callable[[Reply], bool]) -> Fence[Reply]:
        return Fence(ascii_frames.request(self._address, command), ascii_frames.reply_parser, accept, DATA_LENGTH)

    def _answers_select(self, reply: Reply) -> bool:
        if self._is_refusal(reply):
            return True
        if not self._is_data_or_answer(reply):
            return False
        right_kind = isinstance(reply, Data) == self._options.direct_replies
        self._other_kind_came |= not right_kind
        return right_kind

    def _is_data_or_answer(self, reply: Reply) -> bool:
        return not reply.cut_in if isinstance(reply, Data) else reply.address == self._address

    def _is_data_or_refusal(self, reply: Reply) -> bool:
        return not reply.cut_in if isinstance(reply, Data) else self._is_refusal(reply)

    def _is_refusal(self, reply: Reply) -> bool:
        return isinstance(reply, Answer) and reply.address == self._address and not reply.accepted


def _is_plain_data(reply: Reply) -> bool:
    return isinstance(reply, Data) and not decode_shown(reply.text)


def _require_accepted(reply: Reply, code: str) -> None:
    if isinstance(reply, Answer) and not reply.accepted:
        raise Refused(f"the instrument refused {code}")


def _text(reply: Reply, code: str) -> str:
    if isinstance(reply, Answer):
        raise Refused(f"the instrument refused to send the data of {code}")
    return reply.text
