"""Transactions with the panel, and what it has shown about the commands that it knows."""

import time
from collections import Counter
from itertools import cycle

from adapters.lb706 import protocol
from adapters.lb706.commands import (
    FIRST_FIRMWARE,
    LATEST_FIRMWARE,
    PANEL_INFO,
    Answer,
    Command,
    Fitted,
    NotFitted,
    Version,
)
from adapters.lb706.protocol import Frame
from bridge.contract import BadReply, Line, NoAnswer, Refused

WAKES_WITHIN = 3.0  # RTS switches the panel on
MISSES = 3  # while others are answered, after which a command that never was counts as unknown to the panel
FIRST_PAUSE = 120.0  # before it is tried again; doubled each time
LONGEST_PAUSE = 3600.0
AUTO_SENT_LENGTH = 100  # of the frames that may come between a request and its reply

_MODEL = 0x0706
_BASIC_VERSION = 0
_FATAL = 1 << 4 | 1 << 6  # a hardware fault in the configuration memory, and corrupt factory settings


class _Ear:
    """A parser that also tells whether it has heard anything but whole frames that the panel sends by itself."""

    def __init__(self) -> None:
        self._parser = protocol.reply_parser()
        self._odd_lines = 0
        self._within_line = False

    @property
    def disturbed(self) -> bool:
        return self._within_line or self._odd_lines > 0

    def feed(self, data: bytes) -> list[Frame]:
        frames = self._parser.feed(data)
        self._odd_lines += data.count(b"\n") - sum(frame.id == protocol.AUTO_SENT for frame in frames)
        self._within_line = not data.endswith(b"\n")
        return frames


class Panel:
    def __init__(self, line: Line) -> None:
        self.firmware: Version = FIRST_FIRMWARE
        self.fitted: Fitted | None = None  # None while the panel cannot read its own configuration
        self._line = line
        self._ids = cycle(protocol.IDS)
        self._answered: set[Command] = set()
        self._misses: Counter[Command] = Counter()
        self._paused_until: dict[Command, float] = {}

    def forget(self) -> None:
        """After an outage it may be another panel."""
        self._answered.clear()
        self._misses.clear()
        self._paused_until.clear()

    async def identify(self) -> Answer:
        answer = PANEL_INFO.answer(await self.exchange(PANEL_INFO))
        model, version, firmware, compatible, *_ = answer.fields
        if answer.number(0) != _MODEL:
            raise Refused(f"this is not an LB-706: it calls itself {model.hex().upper()}")
        if version[0] != _BASIC_VERSION:
            raise Refused(f"this LB-706 is of panel version {version[0]}; only the basic version, 0, is documented")
        if min(tuple(firmware), tuple(compatible)) > LATEST_FIRMWARE:
            raise Refused(
                "this LB-706 has firmware {}.{}, which is compatible only back to {}.{}; ".format(
                    *firmware, *compatible
                )
                + "the latest that is documented is {}.{}".format(*LATEST_FIRMWARE)
            )
        self.firmware = (firmware[0], firmware[1])
        self.fitted = None if answer.failure or answer.number(4) & _FATAL else Fitted(answer.number(-1))
        return answer

    async def ask(self, command: Command, index: bytes = b"", *, optional: bool = True) -> Answer:
        """Read. Raises `NotFitted`, and leaves any other failure in the answer."""
        exchange = self.exchange_optional if optional else self.exchange
        answer = command.answer(await exchange(command, index), len(index))
        if answer.echo != index:
            raise BadReply(f"the reply to {command} is about another entry")
        if isinstance(answer.failure, NotFitted):
            raise answer.failure
        return answer

    async def tell(self, command: Command, data: bytes = b"") -> None:
        """Write, once."""
        self._require(command)
        answer = command.answer(await self.exchange(command, data), len(data))
        if answer.failure:
            raise answer.failure
        if answer.echo != data:
            raise Refused("the panel acknowledged another value than the one sent")

    async def exchange(self, command: Command, data: bytes = b"", ear: _Ear | None = None) -> Frame:
        frame_id = next(self._ids)
        return await self._line.exchange(
            protocol.request(command.code, frame_id, data),
            ear or protocol.reply_parser(),
            lambda frame: (frame.code, frame.id) == (command.code, frame_id),
            reply_length=protocol.reply_length(len(data) + sum(command.widths)) + AUTO_SENT_LENGTH,
            patience=command.patience,
            tagged=True,
        )

    async def exchange_optional(self, command: Command, data: bytes = b"") -> Frame:
        """For a command that the panel may ignore. Raises `NotFitted` once it is clear that it does."""
        self._require(command)
        ignored = NotFitted(f"the panel does not answer command {command}")
        if time.monotonic() < self._paused_until.get(command, 0):
            raise ignored
        ear = _Ear()
        try:
            frame = await self.exchange(command, data, ear)
        except NoAnswer:
            if command in self._answered or ear.disturbed:
                raise
            await self.identify()  # is it the command, or the panel?
            self._misses[command] += 1
            if self._misses[command] < MISSES:
                raise
            doublings = min(self._misses[command] - MISSES, 16)
            self._paused_until[command] = time.monotonic() + min(FIRST_PAUSE * 2**doublings, LONGEST_PAUSE)
            raise ignored from None
        self._answered.add(command)
        return frame

    def _require(self, command: Command) -> None:
        if self.firmware < command.since:
            raise NotFitted("that needs firmware {}.{} or later".format(*command.since))
        if command.needs and self.fitted is not None and command.needs not in self.fitted:
            raise NotFitted("the panel does not have that option")
