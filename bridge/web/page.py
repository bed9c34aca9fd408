"""The page's files, and the routes that its scripts use."""

import secrets
from itertools import islice
from pathlib import Path
from typing import Any

from aiohttp import web

from bridge import __version__
from bridge.contract import Point
from bridge.devices import Device, Hub
from bridge.registers import MapFormat, Row, device_rows, point_slot, render, status_words
from bridge.settings import Settings
from bridge.settings.devices_file import in_words
from bridge.settings.loading import OUTPUT_SECTIONS
from bridge.settings.modbus import ModbusSettings
from bridge.web.answers import PAGE_ROUTES, json_answer
from bridge.web.api import DEVICE
from bridge.web.descriptions import describe_device, describe_frame, describe_write, device_state, main_points
from bridge.web.logins import VISITOR
from bridge.web.overview import DEVICES_PER_PAGE, select
from bridge.web.setup import Reloadable
from bridge.web.trends import Trends

FRAMES_SHOWN = 40
_REGISTER_COLUMNS = ("address", "point", "type", "access")
_STATIC = Path(__file__).with_name("static")


class Page:
    def __init__(self, hub: Hub, settings: Settings, trends: Trends, service: Reloadable | None) -> None:
        assert settings.web
        self._hub = hub
        self._web = settings.web
        self._service = service
        self._trends = trends
        self._order = (settings.modbus or ModbusSettings()).word_order
        self._about = {
            "name": settings.name,
            "version": __version__,
            "outputs": [section for section in OUTPUT_SECTIONS if getattr(settings, section)],
            "trend_spans": trends.spans,
        }
        self.layout_changed()

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/", self._index),
            web.static("/static", _STATIC),
            web.get(f"{PAGE_ROUTES}state", self._state),
            *self._trends.routes(self._hub),
            web.get(f"{PAGE_ROUTES}devices/{DEVICE}/registers.csv", self._register_map),
        ]

    def layout_changed(self) -> None:
        self._revision = secrets.token_hex(8)

    async def _index(self, request: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def _state(self, request: web.Request) -> web.Response:
        """All that one view shows. Its layout comes along only if the page does not have this revision of it."""
        query = request.query
        name = query.get("device", "")
        state: dict[str, Any] = {
            "problems": self._hub.problems(),
            "outputs": {section: output.status() for section, output in self._hub.outputs.items()},
        }
        shown: dict[Device, list[Point]] = {}
        if device := self._hub.devices.get(name):
            shown[device] = list(device.points.values())
            state |= self._tab_state(device, query.get("tab"))
        elif not name:
            devices, state["counts"] = select(
                self._hub.devices.values(), query.get("search", ""), query.get("page", "")
            )
            shown = {device: main_points(device) for device in devices}
        about = self._about | self._access(request, name)
        state["revision"] = f"{self._revision} {hash((name, repr(about), *(device.name for device in shown)))}"
        state["devices"] = [device_state(*each) for each in shown.items()]
        if query.get("revision") != state["revision"]:
            state["layout"] = about | {"devices": [describe_device(*each) for each in shown.items()]}
        return json_answer(state)

    def _access(self, request: web.Request, name: str) -> dict[str, Any]:
        """What this visitor may change, and what is wrong among the devices from the page."""
        only_reads = request[VISITOR].only_reads
        saved = self._service.loaded.saved if self._service else None
        left_out = islice(saved.left_out.items(), DEVICES_PER_PAGE) if saved else ()
        return {
            "writable": not only_reads,
            "has_password": self._web.password is not None,
            "setup": bool(saved and self._web.setup and not only_reads),
            "from_page": bool(saved and name in saved.usable),
            "file_failure": saved and saved.failure,
            "left_out": [{"name": each, "reason": in_words(mistakes)} for each, mistakes in left_out],
        }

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

    async def _register_map(self, request: web.Request) -> web.Response:
        device = self._device(request)
        table = render(device_rows(device.config, device.points, self._order), MapFormat.CSV)
        return web.Response(text=table, content_type="text/csv")

    def _device(self, request: web.Request) -> Device:
        return self._hub.worker(request.match_info["device"]).device
