"""Mistakes in a configuration, worded so that the user can mend them."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bridge.contract import BridgeError

MOST_NAMES_SHOWN = 40
MOST_MISTAKES_SHOWN = 20

KeyPath: TypeAlias = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_WORDINGS = {
    "missing": "this key is required; add it",
    "model_type": "expected keys with values, such as {key: value}",
    "dict_type": "expected keys with values, such as {key: value}",
    "tuple_type": "expected a list, such as [a, b]",
    "string_type": "expected a single value; put it in quotes if it is text",
    "bool_parsing": "expected true or false",
}


class ConfigError(BridgeError):
    """The configuration is wrong. The message has a line for each mistake."""


class Mistakes(Exception):
    """Mistakes by the path of their key, before it is known where each key came from."""

    def __init__(self, *found: tuple[KeyPath, str]) -> None:
        super().__init__("; ".join(f"{'.'.join(map(str, path))}: {problem}" for path, problem in found))
        self.found = found


def validate(model: type[Model], data: object, path: KeyPath, context: Mapping[str, Any] | None = None) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        found = [((*path, *(p for p in e["loc"] if p != "[key]")), _word(model, e)) for e in error.errors()]
        raise Mistakes(*found) from None


def suggest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word[:100].lower(), names, n=1)
    shown = names if len(names) <= MOST_NAMES_SHOWN else [*names[:MOST_NAMES_SHOWN], "…"]
    return f"did you mean {close[0]}?" if close else f"expected one of: {', '.join(shown)}"


def _word(model: type[BaseModel], error: ErrorDetails) -> str:
    if error["type"] == "extra_forbidden":
        known = (field.alias or name for name, field in _section_at(model, error["loc"][:-1]).model_fields.items())
        return f"unknown key; {suggest(str(error['loc'][-1]), known)}"
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    return _WORDINGS.get(error["type"], message)


def _section_at(model: type[BaseModel], path: KeyPath) -> type[BaseModel]:
    for part in path:
        if field := model.model_fields.get(str(part)):
            model = section_in(field.annotation) or model
    return model


def section_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
