"""The listening socket, with a bound on its connections."""

import asyncio
import logging
from collections.abc import Callable

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from bridge.listening import endpoint, explain_bind_failure

MOST_CONNECTIONS = 128
IDLE_TIMEOUT = 75.0
STOP_WITHIN = 0.5

log = logging.getLogger("web")


async def serve(app: web.Application, host: str, port: int, ready: Callable[[], None]) -> None:
    """Until cancelled. At the limit, a newcomer takes the place of the oldest connection, an idle one if possible."""
    busy: set[web.RequestHandler] = set()

    @web.middleware
    async def note_busy(request: web.Request, handler: Handler) -> web.StreamResponse:
        busy.add(request.protocol)
        try:
            return await handler(request)
        finally:
            busy.discard(request.protocol)

    def admit() -> web.RequestHandler:
        assert runner.server
        connections = [each for each in runner.server.connections if each.transport]
        surplus = max(0, len(connections) + 1 - MOST_CONNECTIONS)
        for connection in sorted(connections, key=busy.__contains__)[:surplus]:
            connection.force_close()
        return runner.server()

    app.middlewares.append(note_busy)
    log.addFilter(_is_our_fault)
    runner = web.AppRunner(
        app,
        logger=log,
        access_log=None,
        auto_decompress=False,
        handler_cancellation=True,
        keepalive_timeout=IDLE_TIMEOUT,
        shutdown_timeout=STOP_WITHIN,
    )
    await runner.setup()
    try:
        listener = await asyncio.get_running_loop().create_server(admit, host, port)
    except OSError as error:
        raise explain_bind_failure("web", host, port, error) from None
    try:
        log.info("serving http://%s/", endpoint(host, port))
        ready()
        await asyncio.Future()
    finally:
        listener.close()
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a malformed request with a traceback and the offending line, which may hold the password."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
