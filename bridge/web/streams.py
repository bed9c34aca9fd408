"""Answers that take long: lines of JSON with the progress, then one with the outcome."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

from aiohttp import web

from bridge.contract import BridgeError
from bridge.web.answers import to_json

LINE_WITHIN = 60.0  # or a client that has stopped reading would keep others from the instrument

Line: TypeAlias = dict[str, Any]
Report: TypeAlias = Callable[[Line], None]


async def stream(request: web.Request, work: Callable[[Report], Awaitable[Line]]) -> web.StreamResponse:
    """Only the latest progress waits for a slow client. One that leaves cancels this, and with it the work."""
    response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson", "X-Accel-Buffering": "no"})
    await response.prepare(request)
    latest: asyncio.Queue[Line | None] = asyncio.Queue(maxsize=1)

    def report(line: Line) -> None:
        if latest.full():
            latest.get_nowait()
        latest.put_nowait(line)

    async def finish() -> Line:
        try:
            outcome = await work(report)
        except BridgeError as error:
            outcome = {"error": str(error)}
        await latest.put(None)
        return outcome

    try:
        async with asyncio.TaskGroup() as tasks:
            outcome = tasks.create_task(finish())
            while line := await latest.get():
                await _send_line(response, line)
            await _send_line(response, await outcome)
    except* (ConnectionError, TimeoutError):
        if request.transport:
            request.transport.abort()
    return response


async def _send_line(response: web.StreamResponse, line: Line) -> None:
    async with asyncio.timeout(LINE_WITHIN):
        await response.write(f"{to_json(line)}\n".encode())
