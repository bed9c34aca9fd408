"""The HTTP API: readings, writes and the instrument's own log."""

import asyncio
import json
from collections.abc import Iterable
from functools import partial
from http import HTTPStatus
from typing import Any

from aiohttp import web

from bridge.contract import Busy, NotPermitted
from bridge.devices import Device, Hub, Worker
from bridge.payloads import reading_payload
from bridge.web.answers import PAGE_ROUTES, Rejected, json_answer
from bridge.web.logins import require_writer
from bridge.web.streams import Line, Report, stream

LARGEST_BODY = 4096
BODY_WITHIN = 10.0
DEVICE = "{device:[^/]+}"  # aiohttp's own pattern would leave out names with braces


class Api:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._downloading: set[Worker] = set()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/devices", self._list),
            web.get(f"/api/devices/{DEVICE}", self._show),
            web.get(f"/api/devices/{DEVICE}/log", self._log, allow_head=False),
            web.put(f"/api/devices/{DEVICE}/{{point}}", self._write),
            web.get(f"{PAGE_ROUTES}devices/{DEVICE}/log", self._log, allow_head=False),
            web.put(f"{PAGE_ROUTES}devices/{DEVICE}/{{point}}", self._write),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        return json_answer([device_payload(device, device.points) for device in self._hub.devices.values()])

    async def _show(self, request: web.Request) -> web.Response:
        device = self._worker(request).device
        return json_answer(device_payload(device, device.points))

    async def _write(self, request: web.Request) -> web.Response:
        origin = require_writer(request)
        value = await _value_in(request)
        worker, key = self._worker(request), request.match_info["point"]
        try:
            written = await worker.write({key: value}, origin)
        except NotPermitted as error:
            if key in worker.device.points:
                raise
            raise Rejected(HTTPStatus.NOT_FOUND, str(error)) from None
        return json_answer(written.payload(key))

    async def _log(self, request: web.Request) -> web.StreamResponse:
        worker = self._worker(request)
        if not worker.device.adapter.has_log:
            raise Rejected(HTTPStatus.NOT_FOUND, f"the {worker.device.adapter.name} keeps no log")
        if worker in self._downloading:
            raise Busy(f"the log of {worker.device.name} is being downloaded already; wait for that to end")
        self._downloading.add(worker)
        try:
            return await stream(request, partial(_download, worker))
        finally:
            self._downloading.remove(worker)

    def _worker(self, request: web.Request) -> Worker:
        try:
            return self._hub.worker(request.match_info["device"])
        except NotPermitted as error:
            raise Rejected(HTTPStatus.NOT_FOUND, str(error)) from None


def device_payload(device: Device, keys: Iterable[str]) -> dict[str, Any]:
    return {
        "name": device.name,
        "label": device.label,
        "model": device.adapter.model,
        "port": device.port.name,
        "online": device.online,
        "error": None if device.online else str(device.error),
        "points": {key: reading_payload(device.readings[key], device.points[key].unit) for key in keys},
    }


async def json_in(request: web.Request) -> object:
    """None if the body is not JSON. The content type is not looked at, since `curl -d` names a wrong one."""
    try:
        async with asyncio.timeout(BODY_WITHIN):
            return json.loads(await request.read())
    except TimeoutError:
        raise Rejected(HTTPStatus.REQUEST_TIMEOUT, f"the body did not arrive within {BODY_WITHIN:g} s") from None
    except web.HTTPRequestEntityTooLarge as error:
        raise Rejected(error.status, f"the body is larger than {request.client_max_size} bytes") from None
    except (ValueError, RecursionError):
        return None


async def _value_in(request: web.Request) -> object:
    body = await json_in(request)
    value = body.get("value") if isinstance(body, dict) else None
    if not isinstance(value, str | int | float):
        raise Rejected(HTTPStatus.BAD_REQUEST, 'expected JSON such as {"value": 21.5}: a number, a boolean or text')
    return value


async def _download(worker: Worker, report: Report) -> Line:
    log = await worker.download_log(lambda done, pages: report({"done": done, "pages": pages}))
    return await asyncio.to_thread(log.payload)
