"""The page's files, and the routes that its scripts use."""

import secrets
import time
from http import HTTPStatus
from pathlib import Path
from typing import Any

from aiohttp import web

from bridge import __version__
from bridge.contract import Point
from bridge.devices import Device, Hub
from bridge.registers import MapFormat, Row, device_rows, point_slot, render, status_words
from bridge.settings import Settings
from bridge.settings.loading import OUTPUT_SECTIONS
from bridge.settings.modbus import ModbusSettings
from bridge.web.answers import PAGE_ROUTES, Rejected, json_answer
from bridge.web.api import DEVICE, device_payload
from bridge.web.descriptions import describe_device, describe_frame, describe_write, is_main
from bridge.web.trends import Trends

FRAMES_SHOWN = 40
_REGISTER_COLUMNS = ("address", "point", "type", "access")
_STATIC = Path(__file__).with_name("static")


class Page:
    def __init__(self, hub: Hub, settings: Settings, trends: Trends, *, writable: bool) -> None:
        self._hub = hub
        self._trends = trends
        self._order = (settings.modbus or ModbusSettings()).word_order
        self._about = {
            "name": settings.name,
            "version": __version__,
            "writable": writable,
            "outputs": [section for section in OUTPUT_SECTIONS if getattr(settings, section)],
            "trend_spans": trends.spans,
        }
        self.layout_changed()

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/", self._index),
            web.static("/static", _STATIC),
            web.get(f"{PAGE_ROUTES}state", self._state),
            web.get(f"{PAGE_ROUTES}devices/{DEVICE}/trends", self._series),
            web.get(f"{PAGE_ROUTES}devices/{DEVICE}/registers.csv", self._register_map),
        ]

    def layout_changed(self) -> None:
        self._revision = secrets.token_hex(8)

    async def _index(self, request: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def _state(self, request: web.Request) -> web.Response:
        """All that one view shows. Its layout comes along only if the page does not have this revision of it."""
        name = request.query.get("device", "")
        shown = self._points_shown(name)
        state: dict[str, Any] = {
            "revision": f"{self._revision} {name}",
            "problems": self._hub.problems(),
            "outputs": {section: output.status() for section, output in self._hub.outputs.items()},
            "devices": [_device_state(device, points) for device, points in shown.items()],
        }
        if request.query.get("revision") != state["revision"]:
            state["layout"] = self._about | {"devices": [describe_device(*each) for each in shown.items()]}
        if name in self._hub.devices:
            state |= self._tab_state(self._hub.devices[name], request.query.get("tab"))
        return json_answer(state)

    def _points_shown(self, name: str) -> dict[Device, list[Point]]:
        """All points of the named device, or without a name the main points of all devices."""
        devices = self._hub.devices.values()
        if name:
            return {device: list(device.points.values()) for device in devices if device.name == name}
        return {device: list(filter(is_main, device.points.values())) for device in devices}

    def _tab_state(self, device: Device, tab: str | None) -> dict[str, Any]:
        if tab == "registers":
            return {"registers": self._registers(device), "word_order": self._order}
        if tab == "activity":
            return {
                "writes": [describe_write(record) for record in reversed(device.recent_writes)],
                "frames": [describe_frame(entry) for entry in [*reversed(device.port.trace.recent)][:FRAMES_SHOWN]],
            }
        return {}

    def _registers(self, device: Device) -> list[Row]:
        status = status_words(device, self._order)

        def words(row: Row) -> list[int]:
            if point := device.points.get(row["point"]):
                return point_slot(device.name, point, self._order).words(device.readings[point.key])
            return status[row["address"] :][: row["count"]]

        rows = device_rows(device.config, device.points, self._order)
        return [{column: row[column] for column in _REGISTER_COLUMNS} | {"words": words(row)} for row in rows]

    async def _series(self, request: web.Request) -> web.Response:
        seconds = next((span for span in self._trends.spans if str(span) == request.query.get("seconds")), None)
        if seconds is None:
            raise Rejected(HTTPStatus.BAD_REQUEST, f"seconds is one of {', '.join(map(str, self._trends.spans))}")
        until = time.time()
        series = await self._trends.series(self._device(request), until - seconds, until)
        return json_answer({"until": until, "series": series})

    async def _register_map(self, request: web.Request) -> web.Response:
        device = self._device(request)
        table = render(device_rows(device.config, device.points, self._order), MapFormat.CSV)
        return web.Response(text=table, content_type="text/csv")

    def _device(self, request: web.Request) -> Device:
        return self._hub.worker(request.match_info["device"]).device


def _device_state(device: Device, points: list[Point]) -> dict[str, Any]:
    keys = [point.key for point in points]
    absent = [key for key in keys if key in device.absent]
    return device_payload(device, keys) | {"absent": absent, "identity": device.identity}
