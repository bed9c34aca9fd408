"""What a bad line does to a reply."""

import random
from collections.abc import Iterator, Mapping
from enum import StrEnum, auto


class Fault(StrEnum):
    DROP = auto()
    DELAY = auto()
    SPLIT = auto()
    TRUNCATE = auto()
    CORRUPT = auto()  # one bit flips
    NOISE = auto()  # junk comes first
    POWER_CYCLE = auto()  # in place of the reply


class RandomFaults:
    """Picks a fault for each reply, by its share of all replies. One seed always gives the same picks."""

    def __init__(self, shares: Mapping[Fault, float], seed: int = 0) -> None:
        self._shares = shares
        self._random = random.Random(seed)

    def __call__(self, reply: bytes) -> Fault | None:
        clean = max(0.0, 1 - sum(self._shares.values()))
        return self._random.choices([*self._shares, None], [*self._shares.values(), clean])[0]


def spoil(reply: bytes, fault: Fault | None, chance: random.Random, delay: float) -> Iterator[tuple[float, bytes]]:
    """The pieces that arrive in place of `reply`, each with the pause before it."""
    position = chance.randrange(len(reply))
    match fault:
        case None:
            yield 0, reply
        case Fault.DELAY:
            yield delay, reply
        case Fault.SPLIT:
            yield 0, reply[:position]
            yield 0.005, reply[position:]
        case Fault.TRUNCATE:
            yield 0, reply[:position]
        case Fault.CORRUPT:
            yield 0, reply[:position] + bytes([reply[position] ^ 1 << chance.randrange(8)]) + reply[position + 1 :]
        case Fault.NOISE:
            yield 0, bytes(chance.choices(b"\x00\x80\xf8\xfe\xff", k=chance.randint(1, 8))) + reply
