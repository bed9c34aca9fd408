"""Keeps a second bridge from starting where it would publish `offline` over the readings of the first."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bridge.claims import Claimed, claim
from bridge.contract import BridgeError
from bridge.settings import Settings
from bridge.settings.broker import BrokerSettings
from bridge.settings.fields import LOOPBACK


@contextmanager
def without_a_twin(settings: Settings, config: Path) -> Iterator[None]:
    """Raises `BridgeError`, which names the first."""
    with ExitStack() as locks:
        for identity, where in _identities(settings, config):
            try:
                locks.enter_context(claim(repr(identity)))
            except Claimed as taken:
                first = f"process {taken.process}" if taken.process else "another process"
                raise BridgeError(
                    f"pointbridge is already running {where}, in {first}. Stop it, or give this bridge another name"
                ) from None
        yield


def _identities(settings: Settings, config: Path) -> Iterator[tuple[object, str]]:
    file = config.resolve()
    folder = file.parent.stat()  # by its inode, since containers have different files under one path
    yield (folder.st_dev, folder.st_ino, file.name, settings.name), f"as {settings.name} on {config}"
    if mqtt := settings.mqtt:
        yield (_place(mqtt), settings.name), f"under the same name ({settings.name}) on the broker at {mqtt.address}"
    if node := settings.sparkplug:
        yield (_place(node), node.group, node.node), f"as the Sparkplug node {node.group}/{node.node} at {node.address}"


def _place(broker: BrokerSettings) -> tuple[str, int]:
    host = broker.host.lower()
    return LOOPBACK if host in ("localhost", "::1") else host, broker.port
