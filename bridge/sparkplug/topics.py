"""Sparkplug's topics, and the client id that goes with them."""

import hashlib
from typing import NamedTuple

NAMESPACE = "spBv1.0"


class Topics(NamedTuple):
    group: str
    node: str

    def __str__(self) -> str:
        return f"{self.group}/{self.node}"

    @property
    def client_id(self) -> str:
        """23 letters and digits, which every broker must take. Two bridges that claim one node push each other out."""
        return f"pointbridge{hashlib.sha256(str(self).encode()).hexdigest()[:12]}"

    def of(self, verb: str, *device: str) -> str:
        return "/".join((NAMESPACE, self.group, verb, self.node, *device))


def state_topic(host: str) -> str:
    return f"{NAMESPACE}/STATE/{host}"
