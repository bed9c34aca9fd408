"""A profile's regular expressions. RE2 runs them, so that the time they take grows only with the length of a frame."""

import re
from functools import lru_cache
from typing import Annotated, Any, Protocol

from pydantic import AfterValidator, StringConstraints

from adapters.text.notation import CHARACTER_CLASS, quoted
from adapters.text.templates import BLANK, check_format, with_address

LONGEST_PATTERN = 1000
MOST_STEPS = 2000  # in RE2's program, which has a step or two for each character once repeats are written out
ANY_ADDRESS = "1"

_MEMORY = 256 * 1024  # for each pattern
_REMEMBERED = 1024
_TOKEN = re.compile(rf"\\.|{CHARACTER_CLASS}|[^\x00-\x7f]", re.DOTALL)
_CLASS_OR_BEYOND = re.compile(rb"(\(\?<?[=!]|\(\?P=|\\[1-9](?![0-7]))|\\.|" + CHARACTER_CLASS.encode(), re.DOTALL)


class Match(Protocol):
    def __getitem__(self, group: int) -> bytes | None: ...

    def span(self, group: int = 0) -> tuple[int, int]: ...


class Pattern:
    """Works on bytes, and `.` is any of them."""

    def __init__(self, source: bytes) -> None:
        for token in _CLASS_OR_BEYOND.finditer(source):
            if token[1]:
                raise ValueError(
                    f"{token[1].decode()} looks ahead or back, which can take too long; match the text itself"
                )
        self._compiled = _compile(source)
        if self._compiled.programsize > MOST_STEPS:
            raise ValueError("the pattern is too large once its repeats are written out; use + or * for a long run")
        self.source = source
        self.group_count: int = self._compiled.groups
        self.groups: dict[str, int] = {name.decode("latin-1"): at for name, at in self._compiled.groupindex.items()}

    def search(self, data: bytes) -> Match | None:
        match: Match | None = self._compiled.search(data)
        return match

    def remove(self, data: bytes) -> bytes:
        return bytes(self._compiled.sub(b"", data))


@lru_cache(_REMEMBERED)
def compiled(typed: str, address: str = ANY_ADDRESS) -> Pattern:
    """Raises `ValueError`."""
    try:
        source = _TOKEN.sub(_in_bytes, typed).encode("latin-1")
    except UnicodeEncodeError as error:
        raise ValueError(f"{error.object[error.start]!r} is more than one byte; put it outside the [ ]") from None
    for name, spec in BLANK.findall(source):
        if name != b"address":
            raise ValueError(f"{{{name.decode()}}} has no meaning in a pattern; a value is a group, such as ([0-9.]+)")
        check_format(spec)
    return Pattern(with_address(source, address))


def _in_bytes(token: re.Match[str]) -> str:
    """A character such as ° stands for itself in UTF-8 and in Latin-1. `\\Z` is Python's name for the end."""
    if len(token[0]) > 1:
        return "\\z" if token[0] == "\\Z" else token[0]
    in_utf8 = token[0].encode().decode("latin-1")
    return f"(?:{in_utf8}|{token[0]})" if ord(token[0]) < 256 else f"(?:{in_utf8})"


def _compile(source: bytes) -> Any:
    try:
        import re2
    except ImportError:
        from adapters.text.fallback import TimedPattern

        try:
            return TimedPattern(source)
        except re.error as error:
            raise ValueError(f"not a valid pattern: {error}") from None
    options = re2.Options()
    options.encoding = re2.Options.Encoding.LATIN1
    options.dot_nl = True
    options.log_errors = False
    options.max_mem = _MEMORY
    try:
        return re2.compile(source, options)
    except re2.error as error:
        problem, _, place = error.args[0].partition(b": ")
        raise ValueError(f"not a valid pattern: {problem.decode()}{f' in {quoted(place)}' if place else ''}") from None


def _checked(typed: str) -> str:
    compiled(typed)
    return typed


PatternText = Annotated[str, StringConstraints(max_length=LONGEST_PATTERN), AfterValidator(_checked)]
