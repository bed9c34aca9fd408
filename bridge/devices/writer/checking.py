"""All that can be known about a write before anything is sent: permission, range and fit."""

from bridge.contract import BridgeError, Invalid, NotPermitted, Number, Point, Quality, Value
from bridge.devices.device import Device
from bridge.devices.session import Session
from bridge.devices.writer.recording import LONGEST_SHOWN
from bridge.settings.problems import suggest

MOST_ROUNDING = 0.01  # the share by which fitting the wire may move a number


def permitted_point(device: Device, key: str) -> Point:
    point, level = device.points.get(key), device.options.writes
    if point is None:
        raise NotPermitted(f"{device.name} has no point {key[:LONGEST_SHOWN]!r}; {suggest(key, device.points)}")
    if not point.writable:
        raise NotPermitted(f"{key} is read-only")
    if not level.allows(point.write):
        raise NotPermitted(f"{key} needs `writes: {point.write}`, and {device.name} has `writes: {level}`")
    require_fitted(device, point)
    return point


def require_fitted(device: Device, point: Point) -> None:
    if device.readings[point.key].quality is Quality.ABSENT and point.key not in device.unwanted:
        raise NotPermitted(f"this unit does not have {point.key}")


def value_to_send(session: Session, point: Point, raw: object) -> Value:
    try:
        meant = point.parse(raw)
        value = session.driver.prepare(point, meant)
        _require_close(point, meant, value)
        session.seat.bus.require_free(session.device, point, value)
    except Invalid as error:
        raise Invalid(f"{point.key}: {error}") from None
    except BridgeError:
        raise
    except Exception as error:
        raise session.crashed(error) from error
    return value


def _require_close(point: Point, meant: Value, value: Value) -> None:
    if isinstance(point, Number) and isinstance(meant, int | float) and isinstance(value, int | float):
        as_shown = point.decimals is not None and abs(value - meant) <= 10**-point.decimals / 2
        if abs(value - meant) > MOST_ROUNDING * abs(meant) and not as_shown and not point.approximate:
            raise Invalid(f"the protocol would carry {meant:g} as {value:g}, which is over {MOST_ROUNDING:.0%} off")
