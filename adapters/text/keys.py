"""The keys of a text profile, and of its devices."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from adapters.common import Table
from adapters.text.checksums import Checksum
from adapters.text.framing import LONGEST_FRAME
from adapters.text.notation import unescape
from adapters.text.patterns import PatternText
from adapters.text.row import Request, TextRow
from bridge.contract import Duration, Listed, Options, Section, Switch

MOST_EXAMPLES = 200
MOST_START_REQUESTS = 20

_NAMED_ENDS = {"none": "", "cr": "\r", "lf": "\n", "crlf": "\r\n"}


def _send_end(typed: object) -> object:
    if isinstance(typed, str):
        return unescape(_NAMED_ENDS.get(typed.lower().replace(" ", "").replace("+", ""), typed))
    return typed


def _unless_none(typed: object) -> object:
    """So that a profile can do without what it would inherit."""
    return None if isinstance(typed, str) and typed.strip().lower() == "none" else typed


def _unanchored(typed: object) -> object:
    """A frame begins and ends anywhere in what has come, so its own ^ and $ go without saying."""
    return re.sub(r"^((?:\(\?s\))?)\^|(?<!\\)\$\Z", r"\1", typed) if isinstance(typed, str) else typed


def _one_or_several(typed: object) -> object:
    """Unlike in a `Listed`, a comma belongs to the request."""
    return [typed] if isinstance(typed, str) else typed


def _address(typed: object) -> str:
    address = str(typed).strip()
    if not (address.isascii() and address.isalnum() and len(address) <= 16):
        raise ValueError("expected up to 16 letters and digits")
    return address


def _numeric(address: str) -> str:
    if address.lower().startswith("0x") and not address[2:].lower().strip("0123456789abcdef") and address[2:]:
        return str(int(address, 16))
    if not address.isdigit():
        raise ValueError("expected a whole number")
    return address


class Example(Section):
    """A frame as the instrument sends it. Those with `values` are verified."""

    ask: Request | None = None
    frame: Annotated[bytes, BeforeValidator(unescape), Field(max_length=LONGEST_FRAME)]
    values: dict[str, Annotated[str, StringConstraints(strip_whitespace=True)]] = Field(default_factory=dict)


class TextKeys(Table):
    points: Mapping[str, TextRow]
    send_end: Annotated[bytes, BeforeValidator(_send_end), Field(max_length=8)] = b"\r\n"
    frame: Annotated[PatternText, BeforeValidator(_unanchored)] | None = None
    ignore: PatternText | None = None
    checksum: Annotated[Checksum | None, BeforeValidator(_unless_none)] = None
    start: Annotated[tuple[Request, ...], BeforeValidator(_one_or_several), Field(max_length=MOST_START_REQUESTS)] = ()
    silence: Annotated[Duration, Field(ge=0.1, le=86400)] = 30.0
    complete_frames: Switch = False
    fences: Listed[str] = ()
    examples: Annotated[tuple[Example, ...], Field(max_length=MOST_EXAMPLES)] = ()


class AddressedOptions(Options):
    """For a profile whose requests have `{address}`."""

    address: Annotated[str, BeforeValidator(_address)]

    @property
    def bus_address(self) -> int | str:
        return int(self.address) if self.address.isdigit() else self.address


class NumberedOptions(AddressedOptions):
    """For one that formats it as a number."""

    address: Annotated[str, BeforeValidator(_address), AfterValidator(_numeric)]
