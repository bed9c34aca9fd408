"""The RTT44's one request and one reply. There is no checksum, so each byte is held against what its place allows."""

import re
from dataclasses import dataclass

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
_SETPOINTS = range(221)
_TEMPERATURES = range(-25, 221)
_NUMBER = rb"([0-2][0-9][0-9]|-[0-9][0-9]|0-[0-9]|---)"
_REPLY = re.compile(
    rb"\x02([0-9]{5})"
    + _NUMBER * 10  # upper setpoints, then lower ones
    + rb"([1-8])([1-7])([1-8])([1-8])([1-9])"
    + _NUMBER * 5
    + rb"( WL|WYL|ZWA|ZER)" * 4
    + rb"( WL|WYL|ZWA|ZER|RWL|RWY)\x03"
)


@dataclass(frozen=True, kw_only=True)
class Channel:
    """A number is None where the channel's mode has no use for it."""

    upper: int | None
    lower: int | None
    mode: int
    temperature: int | None
    state: str

    @property
    def plausible(self) -> bool:
        setpoints = all(setpoint is None or setpoint in _SETPOINTS for setpoint in (self.upper, self.lower))
        return setpoints and (self.temperature is None or self.temperature in _TEMPERATURES or self.problem)

    @property
    def problem(self) -> bool:
        return self.state in SENSOR_PROBLEMS


@dataclass(frozen=True)
class Reply:
    serial_number: str
    channels: tuple[Channel, ...]


def request(serial_number: str) -> bytes:
    return b"\x02" + serial_number.encode() + b"\x03"


def reply_parser() -> PatternParser[Reply]:
    return PatternParser(_REPLY, _decode, longest=REPLY_LENGTH)


def _decode(match: re.Match[bytes]) -> Reply | None:
    serial_number, *fields = match.groups()
    channels = tuple(_channel(*fields[index :: len(CHANNELS)]) for index in range(len(CHANNELS)))
    return Reply(serial_number.decode(), channels) if all(channel.plausible for channel in channels) else None


def _channel(upper: bytes, lower: bytes, mode: bytes, temperature: bytes, state: bytes) -> Channel:
    return Channel(
        upper=_number(upper),
        lower=_number(lower),
        mode=int(mode),
        temperature=_number(temperature),
        state=STATES[state],
    )


def _number(digits: bytes) -> int | None:
    return None if digits == _NO_NUMBER else int(digits.replace(b"0-", b"-"))
