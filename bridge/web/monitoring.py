"""The health check and the Prometheus metrics."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from http import HTTPStatus
from typing import Any, Generic, TypeVar

from aiohttp import web
from prometheus_client import Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import SummaryMetricFamily as Summary
from prometheus_client.registry import Collector

from bridge import __version__
from bridge.contract import BadReply, Busy, Choice, NoAnswer, Point, Refused, Value
from bridge.devices import Device, Hub
from bridge.ports import Port, PortError

HEALTH_ROUTE = "/healthz"
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
# Counted from zero, so that the first error of a kind shows as an increase.
_USUAL_ERRORS = dict.fromkeys((error.kind for error in (NoAnswer, BadReply, PortError, Refused, Busy)), 0)

Source = TypeVar("Source")


@dataclass(frozen=True)
class _Row(Generic[Source]):
    family: type[Counter | Gauge]
    name: str
    help: str
    measure: Callable[[Source], Any]  # gives a number, None for no sample, or with `by` a number for each of its values
    by: str | None = None


def _since_last_poll(device: Device) -> float | None:
    polled_at = device.statistics.last_poll_at
    return None if polled_at is None else time.monotonic() - polled_at


# fmt: off
_DEVICE_METRICS: tuple[_Row[Device], ...] = (
    _Row(Gauge, "device_online", "1 while the instrument answers.", lambda device: device.online),
    _Row(Counter, "device_outages", "Times that it has gone offline.", lambda device: device.outages),
    _Row(Counter, "polls", "Good polls.", lambda device: device.statistics.polls),
    _Row(Gauge, "poll_age_seconds", "Time since the last good poll.", _since_last_poll),
    _Row(Counter, "errors", "Failed attempts on the line.",
         lambda device: _USUAL_ERRORS | device.statistics.errors, by="kind"),
    _Row(Gauge, "pending_writes", "Writes waiting or under way.", lambda device: device.statistics.pending_writes),
)
_PORT_METRICS: tuple[_Row[Port], ...] = (
    _Row(Counter, "port_busy_seconds", "Time that the line has been in use.", lambda port: port.busy_seconds),
    _Row(Gauge, "port_waiting_turns", "Transactions waiting for the line.", lambda port: port.turns.waiting),
)
_OUTPUT_METRICS: dict[str, tuple[_Row[Mapping[str, Any]], ...]] = {
    "mqtt": (
        _Row(Gauge, "mqtt_connected", "1 while connected to the broker.", lambda status: status["connected"]),
        _Row(Counter, "mqtt_published", "Messages published.", lambda status: status["published"]),
        _Row(Gauge, "mqtt_queued", "Messages waiting to be published.", lambda status: status["queued"]),
    ),
    "modbus": (
        _Row(Gauge, "modbus_clients", "Connected clients.", lambda status: len(status["clients"])),
        _Row(Counter, "modbus_requests", "Requests received.", lambda status: status["requests"]),
        _Row(Counter, "modbus_exceptions", "Exception replies.", lambda status: status["exceptions"], by="code"),
        _Row(Gauge, "modbus_pending_writes", "Writes not yet answered.", lambda status: status["pending_writes"]),
    ),
    "history": (
        _Row(Gauge, "history_failing", "1 while the history reports an error.", lambda status: bool(status["error"])),
        _Row(Gauge, "history_size_bytes", "Size of the history on disk.", lambda status: status["bytes"]),
        _Row(Gauge, "history_queued", "Entries waiting to be stored.", lambda status: status["queued"]),
        _Row(Counter, "history_dropped", "Entries that could not be stored.", lambda status: status["dropped"]),
    ),
}
# fmt: on


class Monitoring:
    def __init__(self, hub: Hub, name: str) -> None:
        self._hub = hub
        self._name = name

    def routes(self) -> list[web.RouteDef]:
        return [web.get(HEALTH_ROUTE, self._health), web.get("/metrics", self._metrics)]

    async def _health(self, request: web.Request) -> web.Response:
        if problems := self._hub.problems():
            return web.Response(status=HTTPStatus.SERVICE_UNAVAILABLE, text="\n".join(problems) + "\n")
        return web.Response(text="ok\n")

    async def _metrics(self, request: web.Request) -> web.Response:
        text = await asyncio.to_thread(generate_latest, _Snapshot(self._collect()))
        return web.Response(body=text, headers={"Content-Type": _TEXT_FORMAT})

    def _collect(self) -> Iterator[Metric]:
        hub = self._hub
        info = Gauge("pointbridge_info", "The bridge's name and version.", labels=("name", "version"))
        info.add_metric((self._name, __version__), 1)
        yield info
        yield Gauge("pointbridge_healthy", "1 while /healthz succeeds.", value=not hub.problems())
        yield from _point_metrics(hub.devices.values())
        yield _poll_durations(hub.devices.values())
        yield from _tabulate(_DEVICE_METRICS, ("device",), {(name,): each for name, each in hub.devices.items()})
        yield from _tabulate(_PORT_METRICS, ("port",), {(port.name,): port for port in hub.ports})
        for name, output in hub.outputs.items():
            yield from _tabulate(_OUTPUT_METRICS.get(name, ()), (), {(): output.status()})


class _Snapshot(Collector):
    """Taken on the event loop, so that another thread can do the slow part: turning it into text."""

    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = list(metrics)

    def collect(self) -> Iterable[Metric]:
        return [*self._metrics, *ProcessCollector(registry=None).collect()]


def _tabulate(
    rows: Iterable[_Row[Source]], labels: tuple[str, ...], sources: Mapping[tuple[str, ...], Source]
) -> Iterator[Metric]:
    for row in rows:
        family = row.family(f"pointbridge_{row.name}", row.help, labels=(*labels, row.by) if row.by else labels)
        for names, source in sources.items():
            measured = row.measure(source)
            if row.by:
                for name, number in measured.items():
                    family.add_metric((*names, str(name)), number)
            elif measured is not None:
                family.add_metric(names, measured)
        yield family


def _poll_durations(devices: Iterable[Device]) -> Metric:
    durations = Summary("pointbridge_poll_duration_seconds", "Time that good polls take.", labels=("device",))
    for device in devices:
        durations.add_metric((device.name,), device.statistics.polls, device.statistics.poll_seconds)
    return durations


def _point_metrics(devices: Iterable[Device]) -> tuple[Metric, Metric]:
    values = Gauge("pointbridge_point_value", "A point's value, while it has one.", labels=("device", "point", "unit"))
    qualities = Gauge("pointbridge_point_quality", "A point's quality code: 1 is good.", labels=("device", "point"))
    for device in devices:
        for key, point in device.points.items():
            reading = device.readings[key]
            if point.readable or reading.value is not None:
                qualities.add_metric((device.name, key), reading.quality)
            if (number := _as_number(point, reading.value)) is not None:
                values.add_metric((device.name, key, point.unit or ""), number)
    return values, qualities


def _as_number(point: Point, value: Value | None) -> float | None:
    if isinstance(value, str):
        return point.options.index(value) if isinstance(point, Choice) else None
    return value.timestamp() if isinstance(value, datetime) else value
