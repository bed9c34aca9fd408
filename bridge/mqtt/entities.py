"""A point as a Home Assistant entity."""

import json
from collections.abc import Callable
from typing import Any, TypeAlias

from bridge.contract import Action, Choice, Flag, Level, Number, Point, Quantity, Text, Timestamp
from bridge.mqtt.device_classes import classes_of
from bridge.mqtt.topics import has_state

Config: TypeAlias = dict[str, Any]

EXPIRES_AFTER = 150  # seconds: a power cut leaves no will, and each reading is sent at least once a minute
SMALLEST_STEP = 0.001
LONGEST_TEXT = 255
_NO_LIMIT = 1e12

_FLAG_CLASSES = (Quantity.PROBLEM, Quantity.RUNNING)

# A topic that is being cleared has no JSON.
_READING = "{% set r = value_json | default({'value': none, 'quality': 'offline'}) %}"
_VALUE = "r.value"
_ON_OR_OFF = "{true: 'ON', false: 'OFF'}.get(r.value)"


def entity_config(point: Point, writes: Level, topic: str) -> Config | None:
    """All but its ids and its device's availability. None if there is nothing to show and nothing to control."""
    control = writes.allows(point.write)
    if not control and (point.secret or not point.readable):
        return None
    config = {"name": point.label, "availability": []} | _KINDS[point.kind](point, control)
    if has_state(point):
        config |= _state(topic)
    elif point.secret:
        config["state_topic"] = topic  # it stays empty, but without one Home Assistant keeps what was typed
    if config["platform"] in ("sensor", "binary_sensor"):
        config["expire_after"] = EXPIRES_AFTER
    else:
        config["command_topic"] = f"{topic}/set"
    if category := _category(point, "command_topic" in config):
        config["entity_category"] = category
    if point.rare or point.write is Level.SERVICE:
        config["enabled_by_default"] = False
    return config


def connection_config(topic: str) -> Config:
    return {
        "platform": "binary_sensor",
        "name": "Connection",
        "device_class": "connectivity",
        "entity_category": "diagnostic",
        "state_topic": topic,
        "payload_on": "online",
        "payload_off": "offline",
        "expire_after": EXPIRES_AFTER,
    }


def last_write_config(topic: str) -> Config:
    """An event, since an automation must also fire on the second refusal in a row, and never on an old one."""
    return {
        "platform": "event",
        "name": "Last write",
        "entity_category": "diagnostic",
        "state_topic": topic,
        "event_types": ["ok", "error"],
        "value_template": "{{ dict(value_json, event_type=value_json.status) | to_json }}",
    }


def _state(topic: str) -> Config:
    usable = _template("'offline' if r.quality in ('fault', 'absent') else 'online'")
    return {
        "state_topic": topic,
        "availability": [{"topic": topic, "value_template": usable}],
        "json_attributes_topic": topic,
        "json_attributes_template": _template("{'quality': r.quality} | to_json"),
    }


def _category(point: Point, control: bool) -> str | None:
    if control:
        everyday = point.volatile and point.write is Level.SETTINGS and not isinstance(point, Action)
        return None if point.polled or everyday else "config"
    return "diagnostic" if point.diagnostic or not point.polled else None


def _number(point: Number, control: bool) -> Config:
    unit, device_class, state_class = classes_of(point)
    config: Config = {
        "unit_of_measurement": unit,
        "device_class": device_class,
        "state_class": None if control else state_class,
    }
    config = {name: value for name, value in config.items() if value}
    if control:
        return config | _number_control(point)
    if point.whole or point.decimals is not None:
        config["suggested_display_precision"] = point.decimals or 0
    return config | {"platform": "sensor", "value_template": _template(_VALUE)}


def _number_control(point: Number) -> Config:
    lowest = -_NO_LIMIT if point.minimum is None else point.minimum
    highest = _NO_LIMIT if point.maximum is None else point.maximum
    return {
        "platform": "number",
        "mode": "box",
        "min": lowest,
        "max": highest,
        "step": max(point.step or (1 if point.whole else 0), SMALLEST_STEP),
        # Home Assistant would go on showing the old value.
        "value_template": _template(f"r.value if r.value is not none and {lowest} <= r.value <= {highest} else none"),
    }


def _flag(point: Flag, control: bool) -> Config:
    config = {"platform": "switch" if control else "binary_sensor", "value_template": _template(_ON_OR_OFF)}
    return config | {"device_class": point.quantity} if point.quantity in _FLAG_CLASSES and not control else config


def _choice(point: Choice, control: bool) -> Config:
    """Home Assistant takes an option named `none` for no value, so that one is shown in brackets."""
    shown = {option: f"({option})" for option in point.options if option.lower() == "none"}
    config = {
        "options": [shown.get(option, option) for option in point.options],
        "value_template": _template(f"{json.dumps(shown)}.get(r.value, r.value)" if shown else _VALUE),
    }
    if not control:
        return config | {"platform": "sensor", "device_class": "enum"}
    if shown:
        config["command_template"] = "{{ " + json.dumps({v: k for k, v in shown.items()}) + ".get(value, value) }}"
    return config | {"platform": "select"}


def _text(point: Text, control: bool) -> Config:
    if not control:
        return {"platform": "sensor", "value_template": _template(_VALUE)}
    longest = min(point.length, LONGEST_TEXT)
    return {
        "platform": "text",
        "max": longest,
        "mode": "password" if point.secret else "text",
        "value_template": _template(f"(r.value or '')[:{longest}]"),  # a null would show as the word None
        "command_template": "{{ {'value': value} | to_json }}",  # a text may be empty, or start with a brace
    }


def _time(point: Timestamp, control: bool) -> Config:
    return {"platform": "sensor", "device_class": "timestamp", "value_template": _template(_VALUE)}


def _action(point: Action, control: bool) -> Config:
    return {"platform": "button"}


def _template(expression: str) -> str:
    return _READING + "{{ " + expression + " }}"


_KINDS: dict[str, Callable[[Any, bool], Config]] = {
    Number.kind: _number,
    Flag.kind: _flag,
    Choice.kind: _choice,
    Text.kind: _text,
    Timestamp.kind: _time,
    Action.kind: _action,
}
