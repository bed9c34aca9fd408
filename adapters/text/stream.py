"""What an instrument sends unasked, and when each point of it is due to be published. All times are monotonic."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from adapters.text.framing import Frame, Framer
from adapters.text.grammar import NO_POINT, Grammar, account
from bridge.contract import UNKNOWN, BadReply, NoAnswer, Options, Quality, Sample, uncertain

EARLY = 0.1  # the share of an interval by which a frame may come early, so that one in each is not held up by jitter
QUIET_AT_FIRST = 5.0  # seconds from the opening, after which the first frame cannot have been under way then


class Heard(NamedTuple):
    sample: Sample
    as_sent: Sample  # before `confirm` had its say
    at: float


class Stream:
    def __init__(self, grammar: Grammar, options: Options, note: Callable[[str], None] | None) -> None:
        self.latest: dict[str, Heard] = {}
        self.grown_at = -math.inf  # when a point was last heard of for the first time
        self._grammar = grammar
        self._framer = Framer(grammar.framing, midway=True)
        self._options = options
        self._note = note
        self._silence = grammar.keys.silence
        self._heard_at = -math.inf
        self._whole_from = time.monotonic() + (options.timeout if grammar.framing.checksum else QUIET_AT_FIRST)
        self._trouble = ""  # with the last frame
        self._unpublished: set[str] = set()
        self._due: dict[str, float] = {}

    @property
    def alive(self) -> bool:
        return any(sample is not UNKNOWN for sample in self.current().values())

    @property
    def whole(self) -> bool:
        return len(self.latest) == len(self._grammar.streamed)

    @property
    def next_expiry(self) -> float | None:
        """In how many seconds a point falls silent, if it is not heard of again."""
        now = time.monotonic()
        return min(
            (left for heard in self.latest.values() if (left := heard.at + self._silence - now) > 0), default=None
        )

    def hear(self, data: bytes) -> None:
        if self._heard_at == -math.inf and time.monotonic() >= self._whole_from:
            self._framer = Framer(self._grammar.framing)
        if self._mark_pause(data) and self._note and (unfinished := self._framer.unfinished):
            self._note(account(unfinished, {}))
        self._heard_at = time.monotonic()
        for frame in self._framer.feed(data):
            self._take(frame)

    def branch(self, data: bytes) -> Framer:
        """For a reply, whose first `data` may be the end of a streamed frame."""
        self._mark_pause(data)
        return self._framer.branch()

    def due(self) -> dict[str, Sample]:
        """What has come since it was last published, for each point at most once in an `interval`."""
        now, interval = time.monotonic(), self._options.interval
        keys = [key for key in self._unpublished if now >= self._due.get(key, now) - EARLY * interval]
        self._unpublished.difference_update(keys)
        self._due.update({key: max(now, self._due.get(key, now)) + interval for key in keys})
        return {key: self._unexpired(heard, now) for key, heard in self.latest.items() if key in keys} if keys else {}

    def current(self) -> dict[str, Sample]:
        now = time.monotonic()
        known = {key: self._unexpired(heard, now) for key, heard in self.latest.items()}
        return {field.key: known.get(field.key, UNKNOWN) for field in self._grammar.streamed}

    def failure(self) -> NoAnswer:
        """Why it is not `alive`."""
        if time.monotonic() - self._heard_at >= self._silence:
            return NoAnswer("nothing comes. Check the instrument's power, the wiring, and that it is set to send")
        if self._trouble:
            return BadReply(f"no frame gives a value, since {self._trouble}. `read --trace` shows each frame")
        return BadReply("bytes come, but no whole frame. Check the baud rate, the parity and the model")

    def _mark_pause(self, data: bytes) -> bool:
        quiet = time.monotonic() - self._heard_at - self._options.line_settings.duration(len(data))
        if paused := quiet > self._options.timeout:
            self._framer.pause()
        return paused

    def _take(self, frame: Frame) -> None:
        now = self._heard_at
        findings = {} if frame.flaw else self._grammar.in_stream(frame)
        self._trouble = "" if findings else frame.kind_of_flaw or NO_POINT
        if self._note and (findings or frame.flaw or not self._grammar.asked):
            self._note(account(frame, findings))
        for key, finding in findings.items():
            before = self.latest.get(key)
            if not before:
                self.grown_at = now
            elif finding.sample.quality is Quality.ABSENT and before.sample.quality is not Quality.ABSENT:
                self._due.pop(key, None)  # the unit has been changed, so the last value must go at once
            self.latest[key] = Heard(self._confirmed(finding.sample, before), finding.sample, now)
            self._unpublished.add(key)

    def _confirmed(self, sample: Sample, before: Heard | None) -> Sample:
        """A stream cannot be asked again, so `confirm` waits for the next frame to say the same."""
        if not self._options.confirm or sample.value is None or (before and before.as_sent.value == sample.value):
            return sample
        return uncertain(sample.value)

    def _unexpired(self, heard: Heard, now: float) -> Sample:
        return heard.sample if now < heard.at + self._silence else UNKNOWN
