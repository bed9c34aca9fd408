"""Sparkplug has no reply to a command, so its outcome is a few metrics of the device and of the node. No I/O."""

import time
from collections import deque
from dataclasses import dataclass, field

from bridge.sparkplug.metrics import GOOD
from bridge.sparkplug.payloads import Metric
from bridge.sparkplug.schema import DataType

FOLDER = "Last Write"
LONGEST_TEXT = 500


@dataclass(frozen=True, kw_only=True)
class Outcome:
    device: str = ""
    keys: tuple[str, ...] = ()
    status: str = ""  # ok or error; empty if nothing was asked for
    message: str = ""  # the error, or the driver's note
    number: int = 0  # among the node's commands, so that the same outcome twice is a change
    time: float = field(default_factory=time.time)

    def metrics(self) -> list[Metric]:
        texts = {"Device": self.device, "Point": ", ".join(self.keys), "Status": self.status, "Message": self.message}
        return [
            *(self._metric(name, DataType.STRING, text[:LONGEST_TEXT]) for name, text in texts.items()),
            self._metric("Number", DataType.INT64, self.number),
        ]

    def _metric(self, name: str, datatype: DataType, value: str | int) -> Metric:
        return Metric(f"{FOLDER}/{name}", datatype, value, self.time, {"Quality": GOOD})


@dataclass
class Outcomes:
    """They outlast a connection, as a write does."""

    waiting: deque[Outcome] = field(default_factory=deque)
    of_node: Outcome = field(default_factory=Outcome)  # the last that was published
    of_devices: dict[str, Outcome] = field(default_factory=dict)
