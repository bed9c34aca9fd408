"""What the bridge has sent to a broker, and how large a message that broker takes."""

from dataclasses import dataclass
from typing import NamedTuple


class NotTaken(ConnectionError):
    """The broker has refused one message, or would. The connection itself goes on."""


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

    published: int = 0
    logins: int = 0  # that were sent, accepted or not
    largest_survived: int = 0  # the broker has answered something that was sent after a packet of this size
    fatal_size: int | None = None  # MQTT 3.1.1 announces no limit, but the broker hangs up on a packet of this size
