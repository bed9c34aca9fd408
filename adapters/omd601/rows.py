"""The kinds of row in the OMD601's point table, and what a device's options change about them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from adapters.omd601.options import Omd601Options
from bridge.contract import Action, Choice, Level, Number, Point, Quantity, Text


@dataclass(frozen=True, kw_only=True)
class Wire:
    select: str = ""  # the code that makes the unit send the value
    set: str = ""  # the code that takes a new one
    outdates: tuple[str, ...] = ()  # the other points that a write changes


def group(name: str, *points: Point, **shared: Any) -> tuple[Point, ...]:
    return tuple(replace(point, group=name, **shared) for point in points)


def reading(key: str, label: str, register: int, select: str, **more: Any) -> Point:
    return Number(key, label, register=register, wire=Wire(select=select), note=f"Code {select}.", **more)


def identity(key: str, label: str, register: int, select: str, length: int) -> Point:
    return Text(key, label, register=register, length=length, wire=Wire(select=select), note=f"Code {select}.")


def number(
    key: str, label: str, register: int, codes: str, menu: str, limits: tuple[float, float] = (-999, 9999), **more: Any
) -> Point:
    return Number(key, label, minimum=limits[0], maximum=limits[1], **_setting(register, codes, menu, **more))


def whole(key: str, label: str, register: int, codes: str, menu: str, maximum: int, **more: Any) -> Point:
    return number(key, label, register, codes, menu, (0, maximum), type="uint16", **more)


def choice(key: str, label: str, register: int, code: str, menu: str, options: Mapping[str, str], **more: Any) -> Point:
    """`options` holds each label with the panel's name for it, if that differs, in the vendor's order."""
    names = ", ".join(f"`{panel}`" for panel in options.values() if panel)
    if names:
        more["note"] = f"On the panel: {names}."
    return Choice(key, label, options=tuple(options), **_setting(register, code, menu, **more))


def text(key: str, label: str, register: int, code: str, menu: str, **more: Any) -> Point:
    return Text(key, label, **_setting(register, code, menu, **more))


def action(key: str, label: str, register: int, code: str, menu: str, **more: Any) -> Point:
    return Action(key, label, **_setting(register, code, menu, **more))


def _setting(
    register: int, codes: str, menu: str, *, note: str = "", outdates: tuple[str, ...] = (), **more: Any
) -> dict[str, Any]:
    """`codes` is the code that sets it, after the one that selects it if there is one: `1K/1L`."""
    select, _, code = codes.rpartition("/")
    where = f"Code {codes}, menu `{menu}`." if menu else f"Code {codes}."
    return {
        "register": register,
        "write": Level.SETTINGS,
        "readable": bool(select),
        "rare": True,
        "note": f"{where} {note}".strip(),
        "wire": Wire(select=select, set=code, outdates=outdates),
        **more,
    }


def tailor(point: Point, options: Omd601Options) -> Point:
    if options.time_display(point.key):
        return replace(point, unit="s", quantity=Quantity.DURATION)
    if options.streamed and point.writable:
        return replace(point, readable=False)
    return point
