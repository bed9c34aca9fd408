"""The requests of one poll. One that the instrument ignores costs only its own points."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

from adapters.text.dialogue import Dialogue
from adapters.text.grammar import Grammar
from bridge.contract import UNKNOWN, BadReply, Context, NoAnswer, Options, Sample

PAUSES = (2.0, 120.0)  # from and to, before an ignored request is tried again


class Failure(NamedTuple):
    at: float = -math.inf
    pause: float = 0.0
    repeated: bool = False


class Round:
    def __init__(self, grammar: Grammar, dialogue: Dialogue, context: Context[Options]) -> None:
        self._asked = grammar.asked
        self._dialogue = dialogue
        self._context = context
        self._failures: dict[bytes, Failure] = {}
        self._just_failed = False

    def forgive(self) -> None:
        """After an outage, each request is tried again at once."""
        self._failures = {request: failure._replace(pause=0.0) for request, failure in self._failures.items()}

    async def ask(self) -> dict[str, Sample]:
        """A first failure ends the poll, and its request goes last in the next, where it may be ignored."""
        samples: dict[str, Sample] = {}
        for request in self._requests():
            failure = self._failures.get(request, Failure())
            unknown = {field.key: UNKNOWN for field in self._asked[request]}
            if samples and time.monotonic() < failure.at + failure.pause:
                samples |= unknown
                continue
            after_failure, self._just_failed = self._just_failed, False
            try:
                samples |= await self._ask(request, twice=after_failure and bool(samples))
                self._failures.pop(request, None)
            except NoAnswer as error:
                if after_failure and not samples and isinstance(error, BadReply):
                    raise  # its reply may have been taken for the one that is owed, which is no fault of this request
                tolerated, self._just_failed = bool(samples and self._failures), True
                pause = min(max(PAUSES[0], 2 * failure.pause), PAUSES[1]) if tolerated else 0.0
                self._failures[request] = Failure(time.monotonic(), pause, repeated=request in self._failures)
                if not tolerated:
                    raise
                self._context.log.warning("cannot read %s: %s", ", ".join(unknown), error)
                samples |= unknown
        return samples

    async def _ask(self, request: bytes, *, twice: bool) -> dict[str, Sample]:
        if twice:
            with suppress(BadReply):
                return await self._dialogue.ask(request)
        return await self._dialogue.ask(request)

    def _requests(self) -> list[bytes]:
        """The wanted ones. Where all of those keep failing, another shows whether the instrument is there."""
        in_order = sorted(self._asked, key=lambda request: self._failures.get(request, Failure()).at)
        wanted = {
            request
            for request, fields in self._asked.items()
            if any(field.row.polled and self._context.wanted(field.key) for field in fields)
        }
        if all(self._failures.get(request, Failure()).repeated for request in wanted):
            wanted.update(in_order[:1])
        return [request for request in in_order if request in wanted]
