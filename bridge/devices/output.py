"""What Modbus, MQTT, the web page and the recorder have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from bridge.devices.device import Observer


class Output(Observer, ABC):
    """Built from the hub's present state, then told of each change. One that raises is thrown away and built again."""

    @abstractmethod
    async def run(self, ready: Callable[[], None]) -> None:
        """Serve until cancelled, and call `ready` once started. A `BridgeError` at the first start ends the bridge."""

    def status(self) -> Mapping[str, Any]:
        """JSON-ready facts for the page and the metrics."""
        return {}
