"""The metrics that are a row each: of a device, of a port, and of each output's `status()`."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge

from bridge.contract import BadReply, Busy, NoAnswer, Refused
from bridge.devices import Device
from bridge.ports import Port, PortError

# Counted from zero, so that the first of a kind shows as an increase.
_USUAL_ERRORS = dict.fromkeys((error.kind for error in (NoAnswer, BadReply, PortError, Refused, Busy)), 0)
_REFUSALS = dict.fromkeys(("access", "size", "other"), 0)

Source = TypeVar("Source")
Status: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Row(Generic[Source]):
    family: type[Counter | Gauge]
    name: str
    help: str
    measure: Callable[[Source], Any]  # gives a number, None for no sample, or with `by` a number for each of its values
    by: str | None = None


def _since_last_poll(device: Device) -> float | None:
    polled_at = device.statistics.last_poll_at
    return None if polled_at is None else time.monotonic() - polled_at


def _of_serial(measure: Callable[[Status], Any]) -> Callable[[Status], Any]:
    return lambda status: measure(status["serial"]) if "serial" in status else None


# fmt: off
DEVICE_METRICS: tuple[Row[Device], ...] = (
    Row(Gauge, "device_online", "1 while the instrument answers.", lambda device: device.online),
    Row(Counter, "device_outages", "Times that it has gone offline.", lambda device: device.outages),
    Row(Counter, "polls", "Good polls.", lambda device: device.statistics.polls),
    Row(Gauge, "poll_age_seconds", "Time since the last good poll.", _since_last_poll),
    Row(Counter, "errors", "Failed attempts on the line.",
        lambda device: _USUAL_ERRORS | device.statistics.errors, by="kind"),
    Row(Gauge, "pending_writes", "Writes waiting or under way.", lambda device: device.statistics.pending_writes),
)
PORT_METRICS: tuple[Row[Port], ...] = (
    Row(Counter, "port_busy_seconds", "Time that the line has been in use.", lambda port: port.busy_seconds),
    Row(Gauge, "port_waiting_turns", "Transactions waiting for the line.", lambda port: port.turns.waiting),
)
_BROKER_METRICS: tuple[Row[Status], ...] = (
    Row(Gauge, "connected", "1 while connected to the broker.", lambda status: status["connected"]),
    Row(Gauge, "failing", "1 while the broker is away or refuses messages.", lambda status: bool(status["error"])),
    Row(Counter, "published", "Messages published.", lambda status: status["published"]),
)
# By section, with which each name begins.
OUTPUT_METRICS: dict[str, tuple[Row[Status], ...]] = {
    "mqtt": (
        *_BROKER_METRICS,
        Row(Gauge, "queued", "Messages waiting to be published.", lambda status: status["queued"]),
        Row(Counter, "refused", "Messages that the broker has refused.",
            lambda status: _REFUSALS | status.get("refused", {}), by="cause"),
    ),
    "sparkplug": (
        *_BROKER_METRICS,
        Row(Gauge, "born", "1 while the node is born.", lambda status: status["born"]),
        Row(Gauge, "devices", "Devices that are born.", lambda status: status["devices"]),
        Row(Counter, "births", "Births of the node.", lambda status: status["births"]),
        Row(Counter, "commands", "Commands to devices.", lambda status: status["commands"], by="status"),
    ),
    "modbus": (
        Row(Gauge, "clients", "Connected clients.", lambda status: len(status["clients"])),
        Row(Counter, "requests", "Requests received.", lambda status: status["requests"]),
        Row(Counter, "exceptions", "Exception replies.", lambda status: status["exceptions"], by="code"),
        Row(Gauge, "pending_writes", "Writes not yet answered.", lambda status: status["pending_writes"]),
        Row(Gauge, "serial_open", "1 while the serial port is open.", _of_serial(lambda serial: serial["open"])),
        Row(Counter, "serial_requests", "Requests on the serial port.", _of_serial(lambda serial: serial["requests"])),
        Row(Counter, "serial_other_frames", "Frames of other units, and broadcasts.",
            _of_serial(lambda serial: serial["other_frames"])),
        Row(Counter, "serial_skipped_bytes", "Bytes in which no frame was found.",
            _of_serial(lambda serial: serial["skipped_bytes"])),
        Row(Counter, "serial_dropped_replies", "Replies that the master no longer waited for.",
            _of_serial(lambda serial: serial["dropped_replies"])),
    ),
    "history": (
        Row(Gauge, "failing", "1 while the history reports an error.", lambda status: bool(status["error"])),
        Row(Gauge, "size_bytes", "Size of the history on disk.", lambda status: status["bytes"]),
        Row(Gauge, "queued", "Entries waiting to be stored.", lambda status: status["queued"]),
        Row(Counter, "dropped", "Entries that could not be stored.", lambda status: status["dropped"]),
        Row(Gauge, "readings_since_timestamp_seconds", "Time of the oldest single reading.",
            lambda status: status.get("readings_since")),
        Row(Gauge, "summaries_since_timestamp_seconds", "Time of the oldest summary.",
            lambda status: status.get("summaries_since")),
    ),
}
# fmt: on
