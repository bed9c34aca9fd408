"""A YAML file as dicts, lists and text. Scalars stay text, so `02310` and `on` mean what they say."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bridge.settings.problems import ConfigError, KeyPath
from bridge.settings.syntax_errors import QUOTE_THE_PASSWORD, explain_syntax_error

LARGEST_FILE = 256 * 1024
DEEPEST_NESTING = 16
MOST_VALUES = 100_000  # with aliases written out

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NULLS = ("~", "null", "Null", "NULL")
_NO_COMMENT = re.compile(r"[ \t]*#\S")
_DECIMALS = re.compile(r"[0-9]+ ?[A-Za-z]*")


@dataclass
class Document:
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    cut_short: set[KeyPath] = field(default_factory=set)  # passwords of which a comment may have taken the end


class _Flaw(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"{line}: {problem}")


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot read it: {error.strerror}") from None
    return parse_document(content, str(path))


def parse_document(content: bytes, source: str) -> Document:
    if len(content) > LARGEST_FILE:
        raise ConfigError(f"{source}: larger than {LARGEST_FILE // 1024} KiB, which is too large for a configuration")
    try:
        return _parse(decode(content))
    except _Flaw as flaw:
        raise ConfigError(f"{source}:{flaw}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        problem = f"byte 0x{error.object[error.start]:02X} is not {error.encoding.upper()}"
        raise ConfigError(
            f"{source}:{line}: {problem}, so perhaps a legacy code page; save the file as UTF-8"
        ) from None


def decode(content: bytes) -> str:
    """Text as an editor saved it: UTF-8, unless a byte-order mark or the zeros of UTF-16 say otherwise."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    return content.decode(encoding)


def _parse(text: str) -> Document:
    try:
        return _Builder(text).build()
    except yaml.reader.ReaderError as error:
        line = text[: error.position].count("\n") + 1
        raise _Flaw(line, f"the control character U+{error.character:04X} is not allowed; remove it") from None
    except yaml.MarkedYAMLError as error:
        raise _Flaw(*explain_syntax_error(text, error)) from None
    except (ValueError, OverflowError):
        raise _Flaw(1, "a backslash escape in double quotes names no character; use single quotes") from None


class _Builder:
    """Builds from the parser's events, to hold the limits before any memory is spent."""

    def __init__(self, text: str) -> None:
        self._source = text
        self._events: Iterator[yaml.Event] = yaml.parse(text, Loader=yaml.BaseLoader)
        self._lines: dict[KeyPath, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._cut_short: set[KeyPath] = set()
        self._values = 0

    def build(self) -> Document:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(self._value(event, ()))
                if len(documents) > 1 and documents.pop() != "":
                    raise _Flaw(_line(event), "a second YAML document begins; remove the `---` before it")
        return Document(documents[0] if documents else None, self._lines, self._cut_short)

    def _value(self, event: Any, path: KeyPath) -> Any:
        if len(path) > DEEPEST_NESTING:
            raise _Flaw(_line(event), f"nested more than {DEEPEST_NESTING} levels deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _Flaw(_line(event), "no anchor precedes this alias; put text that begins with * in quotes")
            value, size = self._anchors[event.anchor]
            self._count(size, event)
            return value
        if event.tag:
            raise _Flaw(_line(event), "YAML tags are not supported; put text that begins with ! in quotes")
        before = self._values
        self._count(1, event)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(path, flow=bool(event.flow_style))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._item(item, (*path, index)) for index, item in enumerate(self._until_end())]
        else:
            value = None if not event.style and event.value in _NULLS else self._text(event)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _item(self, event: Any, path: KeyPath) -> Any:
        self._lines[path] = _line(event)
        return self._value(event, path)

    def _mapping(self, path: KeyPath, *, flow: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous = None
        for key_event in self._until_end():
            if not isinstance(key_event, yaml.ScalarEvent):
                raise _Flaw(_line(key_event), "a key must be plain text")
            key, value_event = self._text(key_event), next(self._events)
            if flow and _is_decimal_part(previous, key_event, value_event):
                own[next(reversed(own))] += f",{key}"
                continue
            if key in own:
                raise _Flaw(_line(key_event), f"the key {key} repeats line {self._lines[*path, key]}; keep one")
            self._lines[*path, key] = _line(key_event)
            own[key], previous = self._value(value_event, (*path, key)), value_event
            if key.endswith("password") and isinstance(own[key], str):
                own[key] = self._password(own[key], value_event, (*path, key))
        bases = own.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise _Flaw(self._lines[*path, "<<"], "<< takes an alias of keys with values")
            merged = base | merged
        return merged | own

    def _password(self, text: str, event: Any, path: KeyPath) -> str:
        """`#Abc` would be a comment, `&Abc` an anchor and `|` an empty block, and each would leave no password."""
        if isinstance(event, yaml.ScalarEvent) and event.style not in ("'", '"'):
            before_hash = _NO_COMMENT.match(self._source, getattr(event.end_mark, "index", 0))
            if not text and (before_hash or event.anchor or event.style):
                raise _Flaw(_line(event), QUOTE_THE_PASSWORD)
            if before_hash and not event.style:
                self._cut_short.add(path)
        return text.rstrip("\r\n")

    def _text(self, event: Any) -> str:
        if re.search("[\0\ud800-\udfff]", event.value):
            raise _Flaw(_line(event), "a backslash escape in double quotes names no character; use single quotes")
        return str(event.value)

    def _until_end(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise _Flaw(_line(event), f"more than {MOST_VALUES} values once aliases are written out")


def _is_decimal_part(previous: Any, key: Any, value: Any) -> bool:
    """In `{interval: 0,5s}` YAML sees a key `5s` without a value, where the user meant half a second."""
    return (
        isinstance(previous, yaml.ScalarEvent)
        and previous.value.removeprefix("-").isdigit()
        and key.start_mark.index == getattr(previous.end_mark, "index", 0) + 1
        and _DECIMALS.fullmatch(key.value) is not None
        and getattr(value, "value", None) == ""
    )


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
