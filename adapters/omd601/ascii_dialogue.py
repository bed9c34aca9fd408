"""ASCII on the line. No reply tells which request it answers, so none is `tagged`."""

from collections.abc import Callable

from adapters.omd601 import ascii_frames
from adapters.omd601.ascii_frames import Answer, Data, Reply
from adapters.omd601.dialogue import DATA_LENGTH, Dialogue
from adapters.omd601.values import LONGEST_TEXT
from bridge.contract import BadReply, Parser, Refused

SET_ADDRESS = "4P"


class AsciiDialogue(Dialogue):
    longest_parameter = ascii_frames.LONGEST_PARAMETER

    async def command(self, code: str, parameter: str = "") -> None:
        # A unit that has just been given an address may answer from either.
        ours = (self._address, int(parameter)) if code == SET_ADDRESS else (self._address,)
        answer = await self._ask(code + parameter, lambda reply: isinstance(reply, Answer) and reply.address in ours)
        _require_accepted(answer, code)

    async def fetch(self, code: str) -> str:
        reply = await self._select(code)
        _require_accepted(reply, code)
        if isinstance(reply, Answer):
            reply = await self._ask("", self._is_data_or_refusal)
        return _text(reply, code)

    async def identify(self, code: str) -> str:
        reply = await self._ask(code, self._is_data_or_refusal, ascii_frames.identity_parser, LONGEST_TEXT)
        return _text(reply, code)

    async def _select(self, code: str) -> Reply:
        """Data ahead of the acknowledgement is a late reply, perhaps another unit's, and is passed over."""
        acknowledgement = Answer(address=self._address, accepted=True)
        direct = self._options.direct_replies
        other_kind_came = False

        def accept(reply: Reply) -> bool:
            nonlocal other_kind_came
            if reply == acknowledgement or isinstance(reply, Data):
                other_kind_came = isinstance(reply, Data) != direct
                return not other_kind_came
            return reply.address == self._address

        try:
            return await self._ask(code, accept)
        except BadReply:
            if not other_kind_came:
                raise
            came, cure = ("no data", "false") if direct else ("data at once", "true")
            raise BadReply(f"a select was answered with {came}. Set `direct_replies: {cure}`") from None

    async def _ask(
        self,
        command: str,
        accept: Callable[[Reply], bool],
        new_parser: Callable[[], Parser[Reply]] = ascii_frames.reply_parser,
        length: int = DATA_LENGTH,
    ) -> Reply:
        request = ascii_frames.request(self._address, command)
        return await self._line.exchange(request, new_parser(), accept, reply_length=length)

    def _is_data_or_refusal(self, reply: Reply) -> bool:
        return isinstance(reply, Data) or reply == Answer(address=self._address, accepted=False)


def _require_accepted(reply: Reply, code: str) -> None:
    if isinstance(reply, Answer) and not reply.accepted:
        raise Refused(f"the instrument refused {code}")


def _text(reply: Reply, code: str) -> str:
    if isinstance(reply, Answer):
        raise Refused(f"the instrument refused to send the data of {code}")
    return reply.text
