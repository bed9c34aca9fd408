"""What can happen to a frame. A step is one frame on the wire, in either direction."""

from typing import NamedTuple

# In time-outs. They fall into the waits and pauses of the retries, with and without a write's patience.
DELAYS = (1.2, 2.5, 3.5, 4.7, 5.7, 7, 9, 15, 25)
TOO_LATE_FROM = 10  # time-outs
JUNK = (b"\x00", b"\xff\x00\xf8", b"\x13", b"x7", b"\r", b"\x15", b">")


class Fault(NamedTuple):
    kind: str
    size: float = 0  # which bit, byte, junk or request, or how many time-outs

    def __str__(self):
        return f"{self.kind}:{self.size:g}"

    @classmethod
    def parse(cls, text):
        kind, size = text.split(":")
        return cls(kind, float(size))


def _each(kind, sizes):
    return [Fault(kind, size) for size in sizes]


# Each list is for frames to the unit, and then for frames from it.
EVERY = (
    [
        Fault("lost"),
        *_each("deaf", DELAYS[:5]),
        *_each("restart", (1.3, 5)),
        Fault("swap"),
        Fault("unseen_swap"),
        Fault("echo"),
        *_each("junk_and_echo", range(3)),
        *_each("master", range(6)),
        *_each("masters", range(3)),
    ],
    [
        Fault("lost"),
        *_each("late", DELAYS),
        *_each("busy", DELAYS),
        *_each("junk", range(len(JUNK))),
        Fault("cut", 3),
        *_each("master", range(6)),
    ],
)
IN_PAIRS = (
    [
        Fault("lost"),
        Fault("restart", 1.3),
        Fault("swap"),
        Fault("junk_and_echo"),
        Fault("master", 2),
        Fault("flip", 25),
    ],
    [
        Fault("lost"),
        Fault("late", 2.5),
        Fault("busy", 2.5),
        Fault("busy", 5.7),
        Fault("junk", 5),
        Fault("flip", -8),
        Fault("byte_lost", 3),
    ],
)
DAMAGE = ("flip", "byte_lost")
KINDS = tuple({*DAMAGE, *(fault.kind for fault in listed)} for listed in EVERY)


def damage(frame, bits):
    """Each single-bit flip and each lost byte."""
    flips = (8 * byte + bit for byte in range(len(frame)) for bit in range(bits))
    return [*_each("flip", flips), *_each("byte_lost", range(len(frame)))]


def spoilt(frame, fault, bits):
    """The frame as it arrives."""
    size = int(fault.size)
    match fault.kind:
        case "flip":
            byte, bit = divmod(size % (8 * len(frame)), 8)
            return frame[:byte] + bytes([frame[byte] ^ 1 << bit % bits]) + frame[byte + 1 :]
        case "byte_lost":
            return frame[: size % len(frame)] + frame[size % len(frame) + 1 :]
        case "cut":
            return frame[: size % len(frame)]
        case "junk":
            return JUNK[size] + frame
        case "lost" | "deaf" | "restart":
            return b""
    return frame


def always_shows(fault):
    """Whether every protocol must cope with it, whatever else happens."""
    too_late = fault.kind in ("late", "busy") and fault.size >= TOO_LATE_FROM
    return not too_late and fault.kind not in ("swap", "unseen_swap", "master", "masters", "junk", "cut", *DAMAGE)
