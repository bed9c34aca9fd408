"""MessBus on the line: polled and acknowledged on RS-485, streamed on RS-232."""

import time
from collections.abc import Callable
from contextlib import suppress

from adapters.omd601 import messbus_frames
from adapters.omd601.dialogue import DATA_LENGTH, Dialogue
from adapters.omd601.messbus_frames import Answer, Damaged, Data, Ready, Reply, ReplyParser
from adapters.omd601.values import LONGEST_TEXT, decode_shown
from bridge.contract import BadReply, NoAnswer, Refused

ATTEMPTS = 3  # for a frame that gets a NAK, in either direction
STREAM_PATIENCE = 1.0  # the stream's rate is not documented
FRAMES_UNDER_WAY = 5  # that may still hold the old selection after a select
SELECT_AGAIN_AFTER = 60.0

_DAMAGED = "data comes with a wrong check character. Check the `bcc` and `parity` options, and for noise"


class PolledDialogue(Dialogue):
    longest_parameter = messbus_frames.LONGEST_PARAMETER

    async def command(self, code: str, parameter: str = "") -> None:
        """Only a NAK leads to a repeat, since only then is it known that the unit did not act."""
        frame = messbus_frames.command(self._address, code + parameter, self._options.bcc)
        for _ in range(ATTEMPTS):
            await self._ask(messbus_frames.call(self._address), lambda reply: reply == Ready(self._address))
            if await self._ask(frame, lambda reply: isinstance(reply, Answer)) is Answer.ACK:
                return
        raise Refused(f"the instrument refused {code} {ATTEMPTS} times. If it refuses everything, check `bcc`")

    async def fetch(self, code: str) -> str:
        await self.command(code)
        return await self._receive(DATA_LENGTH)

    async def identify(self, code: str) -> str:
        await self.command(code)
        return await self._receive(LONGEST_TEXT)

    async def _receive(self, length: int) -> str:
        reply: Reply | None = None
        for _ in range(ATTEMPTS):
            reply = reply or await self._ask(messbus_frames.data_request(self._address), self._is_data, length)
            if isinstance(reply, Damaged):
                reply = await self._reject(length)
            if isinstance(reply, Data):
                await self._line.send(Answer.ACK.value)
                return reply.text
        raise BadReply(_DAMAGED)

    async def _reject(self, length: int) -> Reply | None:
        """After a NAK, a unit may send its data again by itself, or wait to be asked."""
        with suppress(NoAnswer):
            return await self._ask(Answer.NAK.value, self._is_data, length)
        return None

    async def _ask(self, request: bytes, accept: Callable[[Reply], bool], length: int = 2) -> Reply:
        parser = ReplyParser(self._options.bcc, self._address)
        return await self._line.exchange(request, parser, accept, reply_length=length)

    def _is_data(self, reply: Reply) -> bool:
        return isinstance(reply, Damaged) or (isinstance(reply, Data) and reply.address == self._address)


class StreamDialogue(Dialogue):
    """Nothing is acknowledged, but what 1X selects has a shape of its own, so it shows whether a select was taken.

    A unit that has never taken one, as on a receive-only cable, is believed to stream its displayed value.
    """

    longest_parameter = messbus_frames.LONGEST_PARAMETER

    _has_obeyed = False
    _select_again_at = 0.0

    async def command(self, code: str, parameter: str = "") -> None:
        await self._line.send(messbus_frames.command(self._address, code + parameter, self._options.bcc))

    async def fetch(self, code: str) -> str:
        text = await self._listen()
        if not decode_shown(text) and (self._has_obeyed or time.monotonic() >= self._select_again_at):
            text = await self._select(code)
        self._has_obeyed |= decode_shown(text) is not None
        if decode_shown(text) or not self._has_obeyed:
            return text
        raise Refused(f"the instrument streams something else, and ignores {code}. Check the wire to it, and `bcc`")

    async def identify(self, code: str) -> str:
        raise Refused(f"the text of {code} cannot be told from the stream")

    async def _select(self, code: str) -> str:
        await self.command(code)
        for _ in range(FRAMES_UNDER_WAY):
            if decode_shown(text := await self._listen()):
                break
        self._select_again_at = time.monotonic() + SELECT_AGAIN_AFTER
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
