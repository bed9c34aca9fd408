"""The blanks that a profile leaves in its requests: `{value}`, `{address}` and `{checksum}`, perhaps with a format."""

import re
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import NamedTuple, Self

from adapters.text.notation import quoted

BLANK = re.compile(rb"\{(value|address|checksum)(?::([^{}]*))?\}")
_ANY_BLANK = re.compile(rb"\{\s*\w*\s*(?:[:!.\[][^{}]*)?\}")
_FORMAT = re.compile(r"(?:[ 0]?[<>])?[+ ]?0?[0-9]{0,2}(?:[dxXs]|\.(?P<places>[0-9]{1,2})[feEgG]|[feEgG])?")
_PRECISION = 120  # digits: more than a number and its format can have


class Format(NamedTuple):
    """The part of Python's format specifications that instruments need."""

    spec: str = ""

    @classmethod
    def of(cls, template: bytes, name: bytes) -> Self | None:
        """That of the first such blank."""
        blanks = (blank for blank in BLANK.finditer(template) if blank[1] == name)
        return next((cls((blank[2] or b"").decode("latin-1")) for blank in blanks), None)

    @property
    def numeric(self) -> bool:
        return self.spec.endswith(tuple("dxXfeEgG")) or self.spec.startswith(("+", " +"))

    @property
    def hexadecimal(self) -> bool:
        return self.spec.endswith(("x", "X"))

    @property
    def resolution(self) -> Decimal | None:
        """What its last digit is worth, where that is fixed."""
        if self.hexadecimal or self.spec.endswith("d"):
            return Decimal(1)
        match = _FORMAT.fullmatch(self.spec)
        return Decimal(1).scaleb(-int(match["places"] or 6)) if match and self.spec.endswith("f") else None

    def number(self, number: Decimal) -> str:
        with localcontext(rounding=ROUND_HALF_UP, prec=_PRECISION):
            if self.resolution:
                number = number.quantize(self.resolution) + 0  # adding 0 turns -0 into 0
            if self.spec.endswith(("d", "x", "X")):
                return format(int(number), self.spec)
            if self.spec.endswith(("e", "E", "g", "G")):
                return format(float(number), self.spec)  # a `Decimal` would not pad its exponent
            return format(number, self.spec) if self.resolution else format(number.normalize(), f"{self.spec}f")

    def text(self, text: str) -> str:
        """Zeros pad on the left, as for the number that such a text is."""
        return format(
            text, f"0>{self.spec[1:]}" if self.spec.startswith("0") and self.spec[1:].isdigit() else self.spec
        )


def check_blanks(template: bytes) -> bytes:
    if b"{{" in template:
        raise ValueError("a brace that belongs to the request is typed once, not doubled")
    for blank in _ANY_BLANK.findall(template):
        if not (known := BLANK.fullmatch(blank)):
            raise ValueError(f"{quoted(blank)} is not known; expected {{value}}, {{address}} or {{checksum}}")
        check_format(known[2] or b"")
    return template


def check_format(spec: bytes) -> None:
    form = Format(spec.decode("latin-1"))
    try:
        if _FORMAT.fullmatch(form.spec) and (form.number(Decimal(1)) if form.numeric else form.text("1")):
            return
    except ValueError:
        pass
    raise ValueError(f"{quoted(spec)} is not a format; expected one such as .2f, 06.2f, +d, 04d, 02X or >8")


def fill(template: bytes, name: bytes, render: Callable[[Format], str]) -> bytes:
    def filled(blank: re.Match[bytes]) -> bytes:
        return render(Format((blank[2] or b"").decode())).encode("latin-1") if blank[1] == name else blank[0]

    return BLANK.sub(filled, template)


def with_address(template: bytes, address: str) -> bytes:
    return fill(
        template, b"address", lambda form: form.number(Decimal(address)) if form.numeric else form.text(address)
    )
