"""A form for each model, from the types of its options, so that any adapter or profile has one."""

from collections.abc import Iterable
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bridge.contract import Adapter, Options
from bridge.contract.fields import parse_duration
from bridge.settings import ConfigError, find_adapter, known_models

# A title and a hint for the keys of every device. An adapter gives its own keys theirs with `Field`.
_WORDS = {
    "label": ("Label", "Shown in place of the name, here and in Home Assistant."),
    "serial_number": ("Serial number", "Any other unit stays offline."),
    "unit_id": ("Modbus unit", "The unit id under which a PLC reads it. Without one it is not served."),
    "writes": ("Writes", "Whether its settings may be changed through the bridge."),
    "baud": ("Baud rate", None),
    "rs485": ("RS-485 by RTS", "For a HAT whose transceiver the kernel must switch."),
    "echo": ("Echo", "Whether the adapter hands back what the bridge sends."),
    "timeout": ("Time-out", "How long the instrument may take to begin a reply."),
    "turnaround": ("Turnaround", "The silence on the line before each request."),
    "interval": ("Poll interval", None),
    "settings_interval": ("Settings interval", "How often the settings are read."),
    "points": ("Points", "Read only these, with commas between them."),
    "confirm": ("Confirm", "Read a changed value twice before believing it."),
    "deadband": ("Deadband", "By point: smaller changes are not passed on."),
    "customize": ("Customize", "By point: how it is described. Its value stays the same."),
}


def describe_models() -> list[dict[str, Any]]:
    """Loads every adapter and profile, so it blocks."""
    return [_describe_model(model) for model in known_models()]


def _describe_model(model: str) -> dict[str, Any]:
    try:
        adapter = find_adapter(model)
    except ConfigError as error:
        return {"model": model, "error": str(error)}
    return {
        "model": model,
        "name": adapter.name,
        "maker": adapter.maker,
        "points": [point.key for point in adapter.points],
        "options": [_describe_option(adapter, key, field) for key, field in adapter.options.model_fields.items()],
    }


def _describe_option(adapter: Adapter[Any], key: str, field: FieldInfo) -> dict[str, Any]:
    title, hint = _WORDS.get(key, (None, None))
    return _describe_field(key, field) | {
        "title": field.title or title,
        "hint": field.description or hint,
        "example": _plain(adapter.example.get(key)),
        "own": key not in Options.model_fields,
    }


def _describe_field(key: str, field: FieldInfo) -> dict[str, Any]:
    facts = {"key": field.alias or key, "required": field.is_required(), "default": _plain(field.default)}
    return facts | _describe_type(field.annotation, field.metadata)


def _describe_type(annotation: Any, notes: Iterable[Any] = ()) -> dict[str, Any]:
    """What is not understood is text, as it would be in the file. Only the options' own checks judge a value."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin is Annotated:
        return _describe_type(arguments[0], (*notes, *arguments[1:]))
    if origin in (Union, UnionType) and len(kinds := set(arguments) - {NoneType}) == 1:
        return _describe_type(kinds.pop(), notes)
    if origin is Literal or _is_a(origin, Enum):
        return {"type": "choice", "choices": [_plain(choice) for choice in arguments or origin]}
    if origin is dict and arguments:
        return {"type": "mapping", "keys": _describe_type(arguments[0]), "values": _describe_type(arguments[1])}
    if _is_a(origin, BaseModel):
        return {"type": "section", "fields": [_describe_field(*each) for each in origin.model_fields.items()]}
    if any(getattr(note, "func", None) is parse_duration for note in notes):
        return {"type": "duration"}
    if origin in (int, float):
        return {"type": "number", "minimum": _limit(notes, "ge"), "maximum": _limit(notes, "le")}
    return {"type": {bool: "flag", tuple: "list", list: "list"}.get(origin, "text")}


def _is_a(origin: object, kind: type) -> bool:
    return isinstance(origin, type) and issubclass(origin, kind)


def _limit(notes: Iterable[Any], name: str) -> object:
    constraints = (each for note in notes for each in getattr(note, "metadata", [note]))
    return next((getattr(each, name) for each in constraints if hasattr(each, name)), None)


def _plain(value: object) -> object:
    value = value.value if isinstance(value, Enum) else value
    return value if isinstance(value, str | int | float) else None
