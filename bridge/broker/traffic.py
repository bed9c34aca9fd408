"""What the bridge has sent to a broker, what that has refused, and how large a message it takes."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

SMALLEST_LIMIT = 1000  # bytes; no broker's limit is taken to be lower
MOST_REFUSALS_KEPT = 100
MOST_REFUSALS_LOGGED = 5  # at a time; an access list may deny hundreds of topics


class NotTaken(ConnectionError):
    """The broker has refused one message, or would. The connection itself goes on."""

    def __init__(self, message: str, cause: Literal["access", "size", "other"] = "other") -> None:
        super().__init__(message)
        self.cause = cause


class Packet(NamedTuple):
    size: int = 0  # in bytes, with its header
    topic: str = ""


def packet_size(topic: str, payload: bytes) -> int:
    """Of a PUBLISH at QoS 1 in MQTT 5, which is the largest form by three bytes."""
    body = len(topic.encode()) + len(payload) + 5
    return 1 + (body.bit_length() + 6) // 7 + body


@dataclass
class Traffic:
    """Kept over all connections."""

    log: logging.Logger = field(default_factory=lambda: logging.getLogger("mqtt"))
    published: int = 0
    withheld: bool = False  # readings are being refused, so nothing counts as published
    refused: Counter[str] = field(default_factory=Counter)  # by cause
    refusals: dict[str, str] = field(default_factory=dict)  # by topic, until it is taken or the connection ends
    logins: int = 0  # that were sent, accepted or not
    largest_survived: int = 0  # the broker has answered something that was sent after a packet of this size
    fatal_size: int | None = None  # MQTT 3.1.1 announces no limit, but the broker may hang up on a packet of this size
    _logged: set[str] = field(default_factory=set)

    @property
    def complaint(self) -> str | None:
        first, more = next(iter(self.refusals.values()), None), len(self.refusals) - 1
        return f"{first} ({more + 1} topics are refused)" if more > 0 else first

    def note_refusal(self, topic: str, refusal: NotTaken) -> NotTaken:
        """Returns it, to be raised."""
        self.refused[refusal.cause] += 1
        self._logged &= self.refusals.keys()
        if topic not in self._logged and len(self._logged) < MOST_REFUSALS_LOGGED:
            self._logged.add(topic)
            self.log.warning("%s", refusal)
        if len(self.refusals) < MOST_REFUSALS_KEPT:
            self.refusals[topic] = str(refusal)
        return refusal

    def note_taken(self, topic: str) -> None:
        if self.refusals.pop(topic, None) and not self.refusals:
            self.log.info("the broker takes all messages again")
