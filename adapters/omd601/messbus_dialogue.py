"""MessBus on the line: polled and acknowledged on RS-485, streamed on RS-232."""

import time
from collections.abc import Callable, Sequence

from adapters.omd601 import messbus_frames
from adapters.omd601.dialogue import DATA_LENGTH, Dialogue
from adapters.omd601.messbus_frames import Answer, Damaged, Data, Ready, Reply, ReplyParser
from adapters.omd601.values import LONGEST_TEXT, decode_shown
from bridge.contract import BadReply, Fence, NoAnswer, Refused

ATTEMPTS = 3  # for a frame that gets a NAK, in either direction
STREAM_PATIENCE = 1.5  # the stream's rate is not documented
FRAMES_UNDER_WAY = 5  # that may still hold the old selection after a select
SELECT_AGAIN_AFTER = (5.0, 60.0)  # from and to, while the unit has never followed one

_IGNORED = "the instrument streams something else, and ignores what it is sent. Check the wire to it, and `bcc`"
_DAMAGED = "data comes with a wrong check character. Check the `bcc` and `parity` options, and for noise"


class PolledDialogue(Dialogue):
    longest_parameter = messbus_frames.LONGEST_PARAMETER

    def fences(self) -> Sequence[Fence[Reply]]:
        return (Fence(messbus_frames.call(self._address), self._new_parser, self._is_ready, 2),)

    async def command(self, code: str, parameter: str = "", patience: float = 0.0) -> None:
        """Only a NAK leads to a repeat, since only then is it known that the unit did not act."""
        frame = messbus_frames.command(self._address, code + parameter, self._options.bcc)
        for _ in range(ATTEMPTS):
            await self._ask(messbus_frames.call(self._address), self._is_ready)
            if await self._ask(frame, lambda reply: isinstance(reply, Answer), patience=patience) is Answer.ACK:
                return
        raise Refused(f"the instrument refused {code} {ATTEMPTS} times. If it refuses everything, check `bcc`")

    async def fetch(self, code: str) -> str:
        await self.command(code)
        return await self._receive(DATA_LENGTH)

    async def identify(self, code: str) -> str:
        await self.command(code)
        return await self._receive(LONGEST_TEXT)

    async def _receive(self, length: int) -> str:
        reply = await self._ask(messbus_frames.data_request(self._address), self._is_data, length)
        for _ in range(ATTEMPTS):
            if isinstance(reply, Data):
                await self._line.send(Answer.ACK.value)
                return reply.text
            try:
                reply = await self._ask(Answer.NAK.value, self._is_data, length)
            except NoAnswer as error:  # it may have restarted meanwhile, so only a new select will do
                raise BadReply(_DAMAGED) from error
        raise BadReply(_DAMAGED)

    async def _ask(
        self, request: bytes, accept: Callable[[Reply], bool], length: int = 2, patience: float = 0.0
    ) -> Reply:
        return await self._line.exchange(
            request, self._new_parser(), accept, reply_length=length, patience=patience, anonymous=True
        )

    def _new_parser(self) -> ReplyParser:
        return ReplyParser(self._options.bcc, self._address)

    def _is_ready(self, reply: Reply) -> bool:
        return isinstance(reply, Ready) and reply.address == self._address

    def _is_data(self, reply: Reply) -> bool:
        return isinstance(reply, Damaged) or (isinstance(reply, Data) and reply.address == self._address)


class StreamDialogue(Dialogue):
    """Nothing is acknowledged, but what 1X selects has a shape of its own, so it shows whether a select was taken.

    A unit that has never taken one, as on a receive-only cable, is believed to stream its displayed value.
    """

    longest_parameter = messbus_frames.LONGEST_PARAMETER

    _has_obeyed = False
    _ignores = False
    _select_again_at = _select_pause = 0.0

    def require_heard(self) -> None:
        if self._ignores:
            raise Refused(_IGNORED)

    async def command(self, code: str, parameter: str = "", patience: float = 0.0) -> None:
        await self._line.send(messbus_frames.command(self._address, code + parameter, self._options.bcc))

    async def fetch(self, code: str) -> str:
        text = await self._listen()
        if not decode_shown(text) and (self._has_obeyed or time.monotonic() >= self._select_again_at):
            text = await self._select(code)
        self._ignores = not decode_shown(text)
        self._has_obeyed |= not self._ignores
        if self._has_obeyed:
            self.require_heard()
        return text

    async def identify(self, code: str) -> str:
        raise Refused(f"the text of {code} cannot be told from the stream")

    async def _select(self, code: str) -> str:
        await self.command(code)
        for _ in range(FRAMES_UNDER_WAY):
            if decode_shown(text := await self._listen()):
                break
        shortest, longest = SELECT_AGAIN_AFTER
        self._select_pause = min(max(shortest, 2 * self._select_pause), longest)
        self._select_again_at = time.monotonic() + self._select_pause
        return text

    async def _listen(self) -> str:
        heard: list[Reply] = []

        def accept(reply: Reply) -> bool:
            heard[:] = [reply]
            return isinstance(reply, Data) and reply.address == self._address

        parser = ReplyParser(self._options.bcc, self._address)
        try:
            # The first frame may be half over, and there is no late reply to wait for.
            data = await self._line.exchange(
                b"", parser, accept, reply_length=2 * DATA_LENGTH, patience=STREAM_PATIENCE, tagged=True
            )
        except BadReply:
            match heard:
                case [Data(address)]:
                    raise BadReply(f"the stream comes from another address. Set `address: {address}`") from None
                case [Damaged()]:
                    raise BadReply(_DAMAGED) from None
            raise
        assert isinstance(data, Data)
        return data.text
