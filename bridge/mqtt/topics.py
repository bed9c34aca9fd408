"""Topics, ids and the encoding of payloads. Users' flows and Home Assistant's registries depend on all three."""

import hashlib
import json
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from bridge.contract import Action, Point

ONLINE = b"online"
OFFLINE = b"offline"

_JSON = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"))
_WITHOUT_DECOMPOSITION = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})


def encode(content: object) -> bytes:
    return _JSON.encode(content).encode(errors="backslashreplace")  # a lone surrogate becomes its JSON escape


def has_state(point: Point) -> bool:
    """Whether it has a topic for readings."""
    return not (point.secret or isinstance(point, Action))


@dataclass(frozen=True)
class Topics:
    bridge: str
    discovery_prefix: str | None  # None when discovery is off

    @property
    def birth(self) -> str:
        """Where Home Assistant says that it has started."""
        return f"{self.discovery_prefix}/status"

    def of(self, *levels: str) -> str:
        return "/".join((self.bridge, *levels))

    def availability(self, *device: str) -> str:
        """The device's, or without one the bridge's."""
        return self.of(*device, "availability")

    def outcome(self, device: str) -> str:
        return self.of(device, "write", "outcome")

    def device_of(self, topic: str) -> str | None:
        """Whose readings it carries, if it does."""
        match topic.split("/"):
            case [self.bridge, device, key] if key not in ("availability", "info"):
                return device
        return None

    def discovery(self, *device: str, part: int = 1) -> str:
        return f"{self.discovery_prefix}/device/{self.unique_id(*device)}{f'-{part}' if part > 1 else ''}/config"

    def unique_id(self, *names: str) -> str:
        """ASCII, and different for different names."""
        return "-".join(("pointbridge", *map(_identifier, (self.bridge, *names))))

    def readable_id(self, *names: str) -> str:
        """For an entity id. Where two are alike, Home Assistant numbers them."""
        return "_".join(_slug(name) or _digest(name) for name in (self.bridge, *names))


def _identifier(name: str) -> str:
    """A slug has no hyphen and no double underscore, so these can join its parts unambiguously."""
    slug = _slug(name)
    return name if slug == name else f"{slug}__{_digest(name)}"


@lru_cache(maxsize=1024)
def _slug(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_WITHOUT_DECOMPOSITION)
    return "_".join(re.findall("[a-z0-9]+", "".join(c for c in letters if not unicodedata.combining(c))))


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:10]
