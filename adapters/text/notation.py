"""How bytes are typed in a profile and shown in a message, and how instruments spell numbers."""

import re
from decimal import Decimal

LONGEST_SHOWN = 60
CHARACTER_CLASS = r"\[\^?\]?(?:\\.|[^\]\\])*\]"  # in a pattern, such as [^0-9]

_DIGITS_IN_64_BITS = 18
_ESCAPE = re.compile(rb"\\(x[0-9A-Fa-f]{2}|.?)", re.DOTALL)
_ESCAPED = {b"r": b"\r", b"n": b"\n", b"t": b"\t", b"\\": b"\\"}
_DECIMAL = re.compile(r"([+-]?) *([0-9]{1,40}(?:[.,][0-9]{0,40})?|[.,][0-9]{1,40})([eE][+-]?[0-9]{1,3})?")
_PREFIXED = re.compile(r"0[xX][0-9A-Fa-f]{1,16}")
_HEXADECIMAL = re.compile(r"[0-9A-Fa-f]{1,16}")


def unescape(typed: object) -> object:
    """The same bytes in any quoting. YAML has already undone the escapes in double quotes."""
    if not isinstance(typed, str):
        return typed
    try:
        return _ESCAPE.sub(_unescaped, typed.encode("latin-1"))
    except UnicodeEncodeError as error:
        raise ValueError(f"{typed[error.start]!r} is more than one byte; type each of its bytes as \\xNN") from None


def _unescaped(escape: re.Match[bytes]) -> bytes:
    if len(escape[1]) == 3:
        return bytes.fromhex(escape[1][1:].decode())
    if escape[1] not in _ESCAPED:
        raise ValueError("after a backslash, expected r, n, t, xNN or another backslash")
    return _ESCAPED[escape[1]]


def quoted(data: bytes) -> str:
    """As it would be typed, and short."""
    escaped = data[:LONGEST_SHOWN].decode("latin-1").encode("unicode_escape").decode()
    return f"'{escaped}{'…' * (len(data) > LONGEST_SHOWN)}'"


def decode(data: bytes) -> str:
    """Without the blanks around it. Instruments send UTF-8 or Latin-1."""
    try:
        return data.strip().decode()
    except UnicodeDecodeError:
        return data.strip().decode("latin-1")


def wire_number(text: str, *, hexadecimal: bool = False) -> int | Decimal | None:
    if _PREFIXED.fullmatch(text) or (hexadecimal and _HEXADECIMAL.fullmatch(text)):
        return int(text, 16)
    if hexadecimal or not (match := _DECIMAL.fullmatch(text)):
        return None
    sign, digits, exponent = match.groups("")
    return (
        int(sign + digits)
        if digits.isdigit() and len(digits.lstrip("0")) <= _DIGITS_IN_64_BITS and not exponent
        else Decimal(sign + digits.replace(",", ".") + exponent)
    )
