"""The ASCII protocol's frames. None has a checksum, and data does not even name its sender."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

from adapters.omd601.values import LONGEST_TEXT
from bridge.contract import PatternParser

LONGEST_PARAMETER = 7

_ANSWER = rb"(?P<sign>[!?])(?P<address>[0-9]{2})\r"
# A start character inside data means that one frame was cut short and another began. Only the relay
# character, which a blank follows, may look like one.
_DATA = rb">(?P<text>(?:[>?] )?(?:(?![!>?])[ -~]){0,%d})\r" % (LONGEST_TEXT - 2)
_TEXT_LINE = rb">?(?P<text>[ -~]{1,%d})\r" % LONGEST_TEXT
_LONGEST_LINE = LONGEST_TEXT + 2
_NOISE = bytes([*range(0x20), *range(0x7F, 0x100)])

_TAIL = rb"(?:\A|(?<=\r))(?P<tail>[0-9 .]+)\r"
_REPLY = re.compile(_ANSWER + b"|" + _DATA + b"|" + _TAIL)
_IDENTITY = re.compile(_ANSWER + b"|" + _TEXT_LINE)
_BEGUN = re.compile(rb"(?:>[^\r]*|[0-9 .+-])\Z")
_ECHO = re.compile(rb".*#[0-9]{2}1[YZ]\r")
_ANY_LINE = re.compile(rb"[^\r]*\r")


@dataclass(frozen=True, kw_only=True)
class Answer:
    address: int
    accepted: bool


@dataclass(frozen=True)
class Data:
    text: str
    cut_in: bool = field(default=False, compare=False)  # its start may be a digit that noise has changed


Reply: TypeAlias = Answer | Data


def request(address: int, command: str = "") -> bytes:
    """Without a command, it asks for whatever is selected."""
    return f"#{address:02}{command}\r".encode()


def reply_parser() -> PatternParser[Reply]:
    """If noise has ended a number early, its tail is a frame too, so that the line finds one too many."""
    last: Reply | None = None

    def decode(match: re.Match[bytes]) -> Reply | None:
        nonlocal last
        if match["tail"]:
            return Data(match["tail"].decode(), cut_in=True) if isinstance(last, Data) else None
        last = _decode(match)
        return last

    return PatternParser(_REPLY, decode, longest=_LONGEST_LINE)


def identity_parser() -> PatternParser[Reply]:
    """For 1Y and 1Z, whose text may lack a start character, so that only a whole line can be believed."""
    return PatternParser(_ANY_LINE, _decode_line, longest=_LONGEST_LINE)


def _decode_line(line: re.Match[bytes]) -> Reply | None:
    match = _IDENTITY.fullmatch(line[0].lstrip(_NOISE))
    return None if not match or _ECHO.fullmatch(match[0]) else _decode(match)


def _decode(match: re.Match[bytes]) -> Reply:
    if match["sign"]:
        return Answer(address=int(match["address"]), accepted=match["sign"] == b"!")
    return Data(match["text"].decode(), cut_in=bool(_BEGUN.search(match.string, 0, match.start())))
