"""The RTT44's one request and one reply. There is no checksum, so each byte is held against what its place allows."""

import re
from functools import lru_cache
from typing import NamedTuple

from bridge.contract import PatternParser

CHANNELS = range(1, 6)
REPLY_LENGTH = 72
STATES = {
    b" WL": "on",
    b"WYL": "off",
    b"ZWA": "sensor_short",
    b"ZER": "sensor_open",
    b"RWL": "r_on",
    b"RWY": "r_off",
}
SENSOR_PROBLEMS = ("sensor_short", "sensor_open")

_NO_NUMBER = b"---"
_NUMBER = re.compile(rb"[0-9]{3}|-[0-9][0-9]|0-[0-9]")
_ALLOWED = {"upper": range(221), "lower": range(221), "temperature": range(-25, 221)}
_MODES_WITHOUT = {"upper": (1, 2, 3, 4, 8, 9), "lower": (1, 2, 3, 4, 8), "temperature": (1, 2, 3, 4, 8)}
_HIGHEST_MODES = (8, 7, 8, 8, 9)
_STATES_OF_K5 = (b"RWL", b"RWY")
# The upper setpoints, the lower ones, the modes, the temperatures and the states
_REPLY = re.compile(
    rb"\x02([0-9]{5})" + rb"([ -~]{3})" * 10 + rb"([ -~])" * 5 + rb"([ -~]{3})" * 10 + rb"\x03",
)


class Channel(NamedTuple):
    """A number is None where the channel's mode has no use for it. So is any field that cannot be read."""

    upper: int | None
    lower: int | None
    mode: int | None
    temperature: int | None
    state: str | None
    doubtful: frozenset[str] = frozenset()  # the fields that the document does not allow

    @property
    def problem(self) -> bool:
        return self.state in SENSOR_PROBLEMS


class Reply(NamedTuple):
    serial_number: str
    channels: tuple[Channel, ...]

    @property
    def sound(self) -> bool:
        return not any(channel.doubtful for channel in self.channels)


def request(serial_number: str) -> bytes:
    return b"\x02" + serial_number.encode() + b"\x03"


def reply_parser(*, lenient: bool = False) -> PatternParser[Reply]:
    """Unless `lenient`, a doubtful field spoils the reply."""
    return PatternParser(_REPLY, _decode if lenient else _decode_sound, longest=REPLY_LENGTH)


def _decode_sound(match: re.Match[bytes]) -> Reply | None:
    reply = _decode(match)
    return reply if reply.sound else None


def _decode(match: re.Match[bytes]) -> Reply:
    serial_number, *fields = match.groups()
    channels = tuple(_channel(number, *fields[number - 1 :: len(CHANNELS)]) for number in CHANNELS)
    return Reply(serial_number.decode(), channels)


@lru_cache(4096)  # most channels read as they did before
def _channel(number: int, upper: bytes, lower: bytes, digit: bytes, temperature: bytes, word: bytes) -> Channel:
    mode = int(digit) if digit.isdigit() else None
    state = None if word in _STATES_OF_K5 and number != CHANNELS[-1] else STATES.get(word)
    fields = {"upper": upper, "lower": lower, "temperature": temperature}
    numbers = {name: _number(digits) for name, digits in fields.items()}
    allowed = {
        name: digits == _NO_NUMBER or (numbers[name] in _ALLOWED[name] and mode not in _MODES_WITHOUT[name])
        for name, digits in fields.items()
    }
    allowed["temperature"] |= state in SENSOR_PROBLEMS and numbers["temperature"] is not None
    allowed |= {"mode": 1 <= (mode or 0) <= _HIGHEST_MODES[number - 1], "state": state is not None}
    doubtful = frozenset(name for name, fine in allowed.items() if not fine)
    return Channel(**numbers, mode=mode, state=state, doubtful=doubtful)


def _number(digits: bytes) -> int | None:
    return int(digits.replace(b"0-", b"-")) if _NUMBER.fullmatch(digits) else None
