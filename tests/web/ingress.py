"""A stand-in for Home Assistant's ingress: a panel with an iframe, and a proxy that speaks from its own address."""

from contextlib import asynccontextmanager

import aiohttp
from aiohttp import web

from tests.support.processes import free_port

ADDRESS = "127.0.0.2"
USER = "ada"
PREFIX = "/api/hassio_ingress/token"

_PANEL = f'<link rel="icon" href="data:,"><iframe src="{PREFIX}/" style="width: 100%; height: 95vh"></iframe>'
_OF_ONE_HOP = ("Content-Length", "Content-Encoding", "Transfer-Encoding")


@asynccontextmanager
async def ingress(port):
    """Yields the panel's URL. Like the Supervisor, it decodes the path and passes on the browser's Host."""

    async def panel(request):
        return web.Response(text=_PANEL, content_type="text/html")

    async def forward(request):
        url = f"http://127.0.0.1:{port}/{request.match_info['path']}"
        headers = _passed_on(request.headers) | {"X-Ingress-Path": PREFIX, "X-Remote-User-Name": USER}
        body = await request.read()
        async with client.request(request.method, url, params=request.query, headers=headers, data=body) as answer:
            response = web.StreamResponse(status=answer.status, headers=_passed_on(answer.headers))
            await response.prepare(request)
            async for data in answer.content.iter_any():
                await response.write(data)
        return response

    app = web.Application()
    app.add_routes([web.get("/", panel), web.route("*", PREFIX + "/{path:.*}", forward)])
    runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.1)
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(local_addr=(ADDRESS, 0))) as client:
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", own := free_port()).start()
            yield f"http://127.0.0.1:{own}"
        finally:
            await runner.cleanup()


def _passed_on(headers):
    return {name: value for name, value in headers.items() if name not in _OF_ONE_HOP}
