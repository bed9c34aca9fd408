"""YAML as Home Assistant reads it: 1.1, with tags, and the last of a repeated key. No other file is opened."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from bridge.contract import Invalid, parse_number

LONGEST_TEXT = 200


class Tagged(NamedTuple):
    """What stands in another file, as `!secret host` does."""

    tag: str
    name: str

    def __str__(self) -> str:
        return f"{self.tag} {self.name}".strip()


class Entry(dict[Any, Any]):
    """Keys with values. It notes which were asked for, so that the rest can be named. Each getter raises `Invalid`."""

    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.used: set[str] = set()

    def take(self, key: str, default: Any = None) -> Any:
        self.used.add(key)
        return default if self.get(key) is None else self[key]

    def text(self, key: str, default: str = "") -> str:
        return one_line(self._single(key, self.take(key, default)))

    def number(self, key: str, default: float) -> float:
        value = self._single(key, self.take(key, default))
        try:
            number = parse_number(value)
        except Invalid as error:
            raise Invalid(f"`{key}`: {error}") from None
        return int(number) if number.is_integer() else number

    def whole(self, key: str, default: int | None = None) -> int:
        return self._whole(key, self.take(key, default))

    def wholes(self, key: str) -> list[int]:
        return [self._whole(key, value) for value in listed(self.take(key))]

    def _whole(self, key: str, value: object) -> int:
        value = self._single(key, value)
        try:
            return int(value, 16 if "x" in value.lower() else 10) if isinstance(value, str) else int(value)
        except (ValueError, OverflowError):
            raise Invalid(f"`{key}`: expected a whole number") from None

    def _single(self, key: str, value: object) -> str | float:
        if isinstance(value, Tagged):
            raise Invalid(f"`{key}`: it is `{value}`, and other files are not read")
        if not isinstance(value, str | int | float):
            raise Invalid(f"`{key}`: expected one value")
        return value


class _Loader(yaml.SafeLoader):
    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """Without repeats, so that merges of merges cannot multiply."""
        super().flatten_mapping(node)
        pairs = {key.value if isinstance(key.value, str) else id(key): (key, value) for key, value in node.value}
        node.value = list(pairs.values())


def _entry(loader: _Loader, node: yaml.MappingNode) -> Iterator[Entry]:
    yield (entry := Entry(node.start_mark.line + 1))
    entry.update(loader.construct_mapping(node))


def _tagged(loader: _Loader, node: yaml.Node) -> Tagged:
    return Tagged(one_line(node.tag), one_line(node.value) if isinstance(node.value, str) else "")


_Loader.add_constructor(yaml.resolver.BaseResolver.DEFAULT_MAPPING_TAG, _entry)
_Loader.add_multi_constructor("!", lambda loader, _, node: _tagged(loader, node))


def parse(text: str, source: str) -> object:
    """Raises `Invalid`."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise Invalid(f"{source}:{line}: not valid YAML: {error.problem}; check the indentation and quotes") from None
    except RecursionError:
        raise Invalid(f"{source}: nested too deeply for a configuration") from None
    except (yaml.YAMLError, ValueError, OverflowError, LookupError, AttributeError) as error:
        raise Invalid(f"{source}: not valid YAML: {one_line(error)}") from None


def listed(value: object) -> list[Any]:
    """Wherever a list is expected, one item may stand alone."""
    return [] if value is None else value if isinstance(value, list) else [value]


def one_line(value: object) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in str(value)).split())[:LONGEST_TEXT]
