"""What is said about a device on its `info` and discovery topics.

Each is built on what was said before, so that a restart while the instrument is off changes nothing.
"""

from typing import Any

from bridge import __version__
from bridge.contract import Point
from bridge.devices import Device
from bridge.devices.device import IDENTITY_KEYS
from bridge.mqtt.discovery import removals
from bridge.mqtt.entities import Config, connection_config, entity_config, last_write_config
from bridge.mqtt.topics import Topics, encode
from bridge.payloads import point_payload

PART_SIZE = 52 * 1024  # of components; the rest of 64 KiB is for the device, for removals and for what drivers refine

_ORIGIN = {"name": "pointbridge", "sw_version": __version__}


def device_info(device: Device, topics: Topics, before: dict[str, Any]) -> dict[str, Any]:
    """It also tells a later run which retained topics are this device's."""
    remembered = before if before.get("model") == device.adapter.model and not device.statistics.polls else {}
    return {
        "bridge": topics.bridge,
        "label": device.label,
        "model": device.adapter.model,
        "model_name": device.adapter.name,
        "maker": device.adapter.maker,
        **{key: device.identity.get(key, remembered.get(key)) for key in IDENTITY_KEYS},
        "discovery_prefix": topics.discovery_prefix,
        "points": {
            key: point_payload(point, device.options.writes)
            for key, point in device.points.items()
            if key not in device.unwanted
        },
    }


def unsettled_points(device: Device) -> set[str]:
    """Those of which the instrument has yet to say whether it has them, and in what unit."""
    unsaid = device.points.keys() - device.absent - device.read_at.keys()
    if not device.online:
        return unsaid
    unread = {key for key in unsaid if device.points[key].readable and not device.points[key].secret}
    # What cannot be read is taken to be there once something of its group has been read.
    silent = {device.points[key].group for key in unread} - {device.points[key].group for key in device.read_at}
    return unread | {key for key in unsaid if device.points[key].group in silent}


def bridge_discovery(topics: Topics) -> Config:
    about = {
        "identifiers": [topics.unique_id()],
        "name": topics.bridge,
        "model": "pointbridge",
        "sw_version": __version__,
    }
    connection = connection_config(topics.availability()) | _ids(topics, "binary_sensor", "availability")
    return {"device": about, "origin": _ORIGIN, "components": {"availability": connection}}


def device_discovery(
    device: Device, topics: Topics, name: str, info: dict[str, Any], before: dict[int, dict[str, Config]]
) -> dict[int, Config]:
    """The messages, by part. Of the components announced `before`, one that has gone is removed where it was."""
    about = {
        "identifiers": [topics.unique_id(device.name)],
        "name": name,
        "manufacturer": device.adapter.maker,
        "model": device.adapter.name,
        "serial_number": info["serial_number"],
        "sw_version": info["firmware"],
        "via_device": topics.unique_id(),
    }
    shared = {
        "device": {key: value for key, value in about.items() if isinstance(value, str | list)},
        "origin": _ORIGIN,
    }
    parts = _parts(device, topics, {name: old for each in before.values() for name, old in each.items()})
    present = {name for components in parts.values() for name in components}
    gone = {part: {name: old for name, old in each.items() if name not in present} for part, each in before.items()}
    return {
        part: shared | {"components": removals(gone.get(part, {})) | components}
        for part, components in sorted(parts.items())
    }


def _parts(device: Device, topics: Topics, before: dict[str, Config]) -> dict[int, dict[str, Config]]:
    parts = {1: _own_components(device, topics)}
    unsettled = unsettled_points(device)
    for key, part in _places(device, topics).items():
        config = _component(device, device.points[key], topics)
        if config is None or key in device.absent:
            continue
        name = f"{key}-{config['platform']}"  # a setting that becomes writable is another entity
        if key not in unsettled:
            parts.setdefault(part, {})[name] = config
        elif "unique_id" in before.get(name, ()):
            parts.setdefault(part, {})[name] = before[name]
    return parts


def _places(device: Device, topics: Topics) -> dict[str, int]:
    """Each point's part. It follows from the configuration alone, so that no instrument moves an entity."""
    places, part, room = {}, 1, PART_SIZE
    for point in sorted(device.config.points.values(), key=lambda point: point.rare):
        size = len(point.key) + len(encode(_component(device, point, topics)))
        if size > room:
            part, room = part + 1, PART_SIZE
        places[point.key], room = part, room - size
    return places


def _own_components(device: Device, topics: Topics) -> dict[str, Config]:
    reachable = {"availability": [{"topic": topics.availability()}]}
    configs = {"availability": connection_config(topics.availability(device.name))}
    if any(device.options.writes.allows(point.write) for point in device.points.values()):
        configs["last_write"] = last_write_config(topics.outcome(device.name))
    return {
        name: config | reachable | _ids(topics, config["platform"], device.name, name)
        for name, config in configs.items()
    }


def _component(device: Device, point: Point, topics: Topics) -> Config | None:
    config = entity_config(point, device.options.writes, topics.of(device.name, point.key))
    if config is None:
        return None
    reachable = [{"topic": topics.availability()}, {"topic": topics.availability(device.name)}]
    availability = {"availability": reachable + config["availability"], "availability_mode": "all"}
    return config | availability | _ids(topics, config["platform"], device.name, point.key)


def _ids(topics: Topics, platform: str, *names: str) -> Config:
    return {"unique_id": topics.unique_id(*names), "default_entity_id": f"{platform}.{topics.readable_id(*names)}"}
