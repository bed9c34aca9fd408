"""What is said about a device on its `info` and discovery topics.

Each is built on what was said before, so that a restart while the instrument is off changes nothing.
"""

from typing import Any

from bridge import __version__
from bridge.devices import Device
from bridge.devices.device import IDENTITY_KEYS
from bridge.mqtt.entities import Config, entity_config
from bridge.mqtt.topics import Topics
from bridge.payloads import point_payload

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
    return {
        "device": {
            "identifiers": [topics.unique_id()],
            "name": topics.bridge,
            "model": "pointbridge",
            "sw_version": __version__,
        },
        "origin": _ORIGIN,
        "components": {"availability": _connectivity(topics)},
    }


def device_discovery(device: Device, topics: Topics, info: dict[str, Any], before: dict[str, Config]) -> Config:
    """Of the components announced `before`, one that has gone stays as its platform alone, which removes it."""
    about = {
        "identifiers": [topics.unique_id(device.name)],
        "name": device.label,
        "manufacturer": device.adapter.maker,
        "model": device.adapter.name,
        "serial_number": info["serial_number"],
        "sw_version": info["firmware"],
        "via_device": topics.unique_id(),
    }
    components = _components(device, topics, before)
    return {
        "device": {name: value for name, value in about.items() if isinstance(value, str | list)},
        "origin": _ORIGIN,
        "components": {name: {"platform": old["platform"]} for name, old in before.items() if name not in components}
        | components,
    }


def _components(device: Device, topics: Topics, before: dict[str, Config]) -> dict[str, Config]:
    reachable = [{"topic": topics.availability()}, {"topic": topics.availability(device.name)}]
    components = {"availability": _connectivity(topics, device.name) | {"availability": reachable[:1]}}
    unsettled = unsettled_points(device)
    for key, point in device.points.items():
        config = entity_config(point, device.options.writes, topics.of(device.name, key))
        if config is None or key in device.absent:
            continue
        name = f"{key}-{config['platform']}"  # a setting that becomes writable is another entity
        if key not in unsettled:
            availability = {"availability": reachable + config["availability"], "availability_mode": "all"}
            components[name] = config | availability | _ids(topics, config["platform"], device.name, key)
        elif name in before:
            components[name] = before[name]
    return components


def _connectivity(topics: Topics, *device: str) -> Config:
    return {
        "platform": "binary_sensor",
        "name": "Connection",
        "device_class": "connectivity",
        "entity_category": "diagnostic",
        "state_topic": topics.availability(*device),
        "payload_on": "online",
        "payload_off": "offline",
        **_ids(topics, "binary_sensor", *device, "availability"),
    }


def _ids(topics: Topics, platform: str, *names: str) -> Config:
    return {"unique_id": topics.unique_id(*names), "default_entity_id": f"{platform}.{topics.readable_id(*names)}"}
