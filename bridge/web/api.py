"""The HTTP API: readings, writes and the instrument's own log."""

import asyncio
import json
from collections.abc import Iterable
from http import HTTPStatus
from typing import Any

from aiohttp import web

from bridge.contract import BridgeError, Busy, NotPermitted
from bridge.devices import Device, Hub, Worker
from bridge.payloads import reading_payload
from bridge.web.answers import PAGE_ROUTES, Rejected, json_answer, to_json

LARGEST_BODY = 4096
BODY_WITHIN = 10.0
LINE_WITHIN = 60.0  # or a client that has stopped reading would keep others from the log
DEVICE = "{device:[^/]+}"  # aiohttp's own pattern would leave out names with braces


class Api:
    def __init__(self, hub: Hub, *, writable: bool) -> None:
        self._hub = hub
        self._writable = writable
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
        if not self._writable:
            raise NotPermitted("the page and the API only read, since no web.password is set")
        value = await _value_in(request)
        worker, key = self._worker(request), request.match_info["point"]
        try:
            written = await worker.write({key: value}, f"web {request.remote}")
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
            return await _stream_log(request, worker)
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


async def _value_in(request: web.Request) -> object:
    """The content type is not looked at, since `curl -d` names a wrong one."""
    try:
        async with asyncio.timeout(BODY_WITHIN):
            body = json.loads(await request.read())
    except TimeoutError:
        raise Rejected(HTTPStatus.REQUEST_TIMEOUT, f"the body did not arrive within {BODY_WITHIN:g} s") from None
    except web.HTTPRequestEntityTooLarge as error:
        raise Rejected(error.status, f"the body is larger than {LARGEST_BODY} bytes") from None
    except (ValueError, RecursionError):
        body = None
    value = body.get("value") if isinstance(body, dict) else None
    if not isinstance(value, str | int | float):
        raise Rejected(HTTPStatus.BAD_REQUEST, 'expected JSON such as {"value": 21.5}: a number, a boolean or text')
    return value


async def _stream_log(request: web.Request, worker: Worker) -> web.StreamResponse:
    """Only the latest progress waits for a slow client. One that leaves cancels this, and with it the download."""
    response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson", "X-Accel-Buffering": "no"})
    await response.prepare(request)
    latest: asyncio.Queue[dict[str, Any]] = asyncio.Queue(maxsize=1)

    def report(done: int, pages: int) -> None:
        if latest.full():
            latest.get_nowait()
        latest.put_nowait({"done": done, "pages": pages})

    async def download() -> None:
        try:
            outcome = await asyncio.to_thread((await worker.download_log(report)).payload)
        except BridgeError as error:
            outcome = {"error": str(error)}
        await latest.put(outcome)

    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(download())
            while "done" in (line := await latest.get()):
                await _send_line(response, line)
            await _send_line(response, line)
    except* (ConnectionError, TimeoutError):
        if request.transport:
            request.transport.abort()
    return response


async def _send_line(response: web.StreamResponse, line: object) -> None:
    async with asyncio.timeout(LINE_WITHIN):
        await response.write(f"{to_json(line)}\n".encode())
