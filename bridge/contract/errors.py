"""What can go wrong. Messages are shown to users as they are, so they name the cause and hold no secret."""

from typing import ClassVar


class BridgeError(Exception):
    """An expected failure, reported without a traceback."""

    kind: ClassVar[str] = "error"
    unsent = False  # whether it is known that nothing of a write has reached the line


class NotPermitted(BridgeError):
    """The point is unknown, read-only, not fitted, or above the device's `writes` level. Nothing was sent."""

    kind = "not_permitted"
    unsent = True


class Invalid(BridgeError, ValueError):
    """The value is not one that the point takes. Nothing was sent."""

    kind = "invalid"
    unsent = True


class Busy(BridgeError):
    """The write found the queue full, or did not get the line in time. Nothing was sent."""

    kind = "busy"
    unsent = True


class Refused(BridgeError):
    """The instrument said no, or holds another value than the one written."""

    kind = "refused"


class NoAnswer(BridgeError):
    """No usable reply came, so the instrument may or may not have acted."""

    kind = "no_answer"


class BadReply(NoAnswer):
    """Bytes came, but not a reply that can be believed."""

    kind = "bad_reply"
