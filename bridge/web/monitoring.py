"""The health check and the Prometheus metrics."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from http import HTTPStatus

from aiohttp import web
from prometheus_client import Metric, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import SummaryMetricFamily as Summary
from prometheus_client.registry import Collector

from bridge import __version__
from bridge.contract import Choice, Point, Value
from bridge.devices import Device, Hub
from bridge.web.metric_rows import DEVICE_METRICS, OUTPUT_METRICS, PORT_METRICS, Row, Source

HEALTH_ROUTE = "/healthz"
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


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
        yield from _tabulate(DEVICE_METRICS, ("device",), {(name,): each for name, each in hub.devices.items()})
        yield from _tabulate(PORT_METRICS, ("port",), {(port.name,): port for port in hub.ports})
        for name, output in hub.outputs.items():
            yield from _tabulate(OUTPUT_METRICS.get(name, ()), (), {(): output.status()}, prefix=f"{name}_")


class _Snapshot(Collector):
    """Taken on the event loop, so that another thread can do the slow part: turning it into text."""

    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = list(metrics)

    def collect(self) -> Iterable[Metric]:
        return [*self._metrics, *ProcessCollector(registry=None).collect()]


def _tabulate(
    rows: Iterable[Row[Source]], labels: tuple[str, ...], sources: Mapping[tuple[str, ...], Source], prefix: str = ""
) -> Iterator[Metric]:
    for row in rows:
        family = row.family(f"pointbridge_{prefix}{row.name}", row.help, labels=(*labels, row.by) if row.by else labels)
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
