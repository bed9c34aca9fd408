"""The WB-1's requests and replies."""

import re
from typing import NamedTuple

from bridge.contract import PatternParser

REPLY_LENGTH = 8

_REPLY = re.compile(rb"!([1-9])([TS])([0-9]{2}\.[0-9]|ERR)\r")


class Reply(NamedTuple):
    address: int
    letter: str
    celsius: float | None  # None for ERR


def request(address: int, letter: str, celsius: float | None = None) -> bytes:
    value = "" if celsius is None else f"{celsius:04.1f}"
    return f"?{address}{letter}{value}\r".encode()


def reply_parser() -> PatternParser[Reply]:
    return PatternParser(_REPLY, _decode, longest=REPLY_LENGTH)


def _decode(match: re.Match[bytes]) -> Reply:
    address, letter, value = match.groups()
    return Reply(int(address), letter.decode(), None if value == b"ERR" else float(value))
