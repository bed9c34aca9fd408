"""One unit of a Home Assistant file as the text of a profile that is known to load."""

import re
import shlex
import unicodedata
from collections.abc import Collection
from typing import Any, NamedTuple

import yaml
from pydantic import ValidationError

from adapters.common.table import MOST_POINTS, RESERVED_KEYS
from adapters.modbus.importing.document import Entry, one_line, parse
from adapters.modbus.importing.entities import CONVERTERS, Keys
from adapters.modbus.importing.hubs import Note, Unit, connection_keys, find_units
from adapters.modbus.profile import ModbusProfile
from bridge.contract import Invalid
from bridge.contract.profiles import Mistake, ProfileError

USUAL_INTERVAL = 15
SLOW_INTERVAL = 60  # from here on, an entity that is read less often than others is read as a setting
LONGEST_KEY = 58  # with room for a number


class _Point(NamedTuple):
    keys: Keys
    line: int
    interval: int  # 0 for only once


def convert(text: str, source: str, choice: str | None, note: Note) -> str:
    """Raises `Invalid`."""
    data = parse(text, source)
    try:
        unit = _pick(find_units(data, note), choice)
        device, defaults = connection_keys(unit, note)
        _name_unused_keys(unit.hub, note, "the hub", but={"name"})
        points = _without_mistakes(_points(unit, note), note)
    except Invalid as error:
        raise Invalid(f"{source}: {error}") from None
    name = _slug(unit.hub_name) or "unit"
    comment = f"Save this as {name}.yaml, beside a configuration that has:\n\n"
    comment += _dumped({"devices": {name: {"model": f"{name}.yaml", **device}}})
    if any("write" in point.keys for point in points.values()):
        comment += "\nIts switches work once the device also has `writes: settings`.\n"
    head = {"protocol": "modbus", "name": unit.hub_name, "defaults": _set_paces(points.values()) | defaults}
    rows = "".join(f"  {_dumped({key: point.keys}, flow=True)[1:-2]}\n" for key, point in points.items())
    return "".join(f"# {line}".strip() + "\n" for line in comment.splitlines()) + f"\n{_dumped(head)}points:\n{rows}"


def _pick(units: list[Unit], choice: str | None) -> Unit:
    if not units:
        raise Invalid("found no Modbus entity; expected a `modbus:` key, a list of hubs, or a list of sensors")
    picked = [unit for unit in units if choice is None or choice.strip() in unit.names]
    if len(picked) == 1:
        return picked[0]
    lines = ["a profile describes one unit; pick one of these:"]
    for unit in units:
        others = {name for other in units if other is not unit for name in other.names}
        name = next((name for name in unit.names if name not in others), unit.names[-1])
        lines.append(f"  --unit {shlex.quote(name)}  # entities at {unit.names[-1]}: {len(unit.entities)}")
    raise Invalid("\n".join(lines))


def _points(unit: Unit, note: Note) -> dict[str, _Point]:
    points: dict[str, _Point] = {}
    for platform, entity in unit.entities:
        name = entity.get("name")
        label = one_line(name)[:100] if isinstance(name, str | int | float) else ""

        def tell(text: str, line: int = entity.line, label: str = label) -> None:
            note(line, f"{label}: {text}")

        try:
            if platform not in CONVERTERS:
                raise Invalid(f"{platform} are not imported; add its registers as points")
            rows = list(CONVERTERS[platform](entity, tell))
            interval = max(0, entity.whole("scan_interval", USUAL_INTERVAL))
            if len(points) + len(rows) > MOST_POINTS:
                raise Invalid(f"a profile has {MOST_POINTS} points at most")
        except Invalid as error:
            note(entity.line, f"skipped {label or 'an entity'}: {error}")
            continue
        _name_unused_keys(entity, note, label, but={"name", "unique_id"})
        for index, keys in enumerate(rows):
            own_label = f"{label} {index}".strip() if index else label
            key = _free_key(_slug(own_label) or "_".join(map(str, next(iter(keys.items())))), points)
            points[key] = _Point(keys | {"label": own_label or key}, entity.line, interval)
    return points


def _name_unused_keys(entry: Entry, note: Note, owner: str, *, but: set[str]) -> None:
    if unused := [f"`{one_line(key)}`" for key in entry if key not in entry.used | but]:
        note(entry.line, f"{owner}: skipped {', '.join(unused)}")


def _slug(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub("[^a-z0-9]+", "_", plain).strip("_")[:LONGEST_KEY].rstrip("_")


def _free_key(wish: str, taken: Collection[str]) -> str:
    keys = (wish, *(f"{wish}_{number}" for number in range(2, len(taken) + 3)))
    return next(key for key in keys if key not in taken and key not in RESERVED_KEYS)


def _without_mistakes(points: dict[str, _Point], note: Note) -> dict[str, _Point]:
    """Home Assistant allows some things that a profile does not, such as values that partly overlap."""
    while points and (found := _mistakes({key: point.keys for key, point in points.items()})):
        for path, problem in found:
            if point := points.pop(str(path[1]), None):
                note(point.line, f"skipped {point.keys['label']}: {': '.join((*map(str, path[2:3]), problem))}")
    if not points:
        raise Invalid("none of its entities can be imported")
    return points


def _mistakes(rows: dict[str, Keys]) -> list[Mistake]:
    as_read = yaml.load(_dumped({"protocol": "modbus", "model": "imported", "points": rows}), yaml.BaseLoader)
    try:
        ModbusProfile.model_validate(as_read).build(dict.fromkeys(rows, 0))
    except ValidationError as error:
        return [(each["loc"], each["msg"]) for each in error.errors()]
    except ProfileError as error:
        return list(error.found)
    return []


def _set_paces(points: Collection[_Point]) -> dict[str, str]:
    """There are two intervals, and no point is read less often than it was. Returns them as `defaults`."""
    fastest = min((point.interval for point in points if point.interval), default=USUAL_INTERVAL)
    slow = [point for point in points if not point.interval or fastest < point.interval >= SLOW_INTERVAL]
    for point in slow:
        point.keys["read"] = "settings"
    slower = min((point.interval for point in slow if point.interval), default=None)
    return {"interval": f"{fastest}s"} | ({"settings_interval": f"{slower}s"} if slower else {})


def _dumped(data: dict[str, Any], *, flow: bool | None = None) -> str:
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=flow, allow_unicode=True, width=10_000)
