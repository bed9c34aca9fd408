"""The outputs that a configuration asks for. Each is imported only if it is on, to keep the bridge small."""

from collections.abc import Callable, Iterator

from bridge.devices import Hub, Output
from bridge.settings import Settings


def configured_outputs(settings: Settings, hub: Hub) -> Iterator[tuple[str, Callable[[], Output]]]:
    """By section, in the order in which they start and hear of changes."""
    yield from ()
