"""Which devices the overview shows, so that an update stays small on a site of any size."""

import math
from collections.abc import Collection
from typing import NamedTuple

from bridge.devices import Device

DEVICES_PER_PAGE = 12


class Selection(NamedTuple):
    devices: list[Device]
    counts: dict[str, int]


def select(devices: Collection[Device], search: str, page: str) -> Selection:
    """One page of those that have every word of `search`, offline ones first. Pages count from 1."""
    words = search.casefold().split()
    matching = [device for device in devices if all(word in _searched(device) for word in words)]
    matching.sort(key=lambda device: device.online)
    pages = max(1, math.ceil(len(matching) / DEVICES_PER_PAGE))
    number = min(max(1, int(page[:6]) if page.isdecimal() else 1), pages)
    counts = {
        "devices": len(devices),
        "online": sum(device.online for device in devices),
        "matching": len(matching),
        "page": number,
        "pages": pages,
    }
    return Selection(matching[(number - 1) * DEVICES_PER_PAGE :][:DEVICES_PER_PAGE], counts)


def _searched(device: Device) -> str:
    adapter, unit = device.adapter, f"unit {device.options.unit_id}" if device.options.unit_id else ""
    state = "online" if device.online else "offline"
    texts = (device.name, device.label, adapter.model, adapter.maker, adapter.name, device.port.name, unit, state)
    return " ".join(texts).casefold()
