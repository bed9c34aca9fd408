"""The web output's parts, put together."""

from collections.abc import Callable

from aiohttp import web

from bridge.devices import Hub, Output
from bridge.settings import Settings
from bridge.web.answers import explain_errors, restrict_browser
from bridge.web.api import LARGEST_BODY, Api
from bridge.web.monitoring import Monitoring
from bridge.web.origins import refuse_other_sites
from bridge.web.password import require_password
from bridge.web.server import serve


class WebOutput(Output):
    def __init__(self, hub: Hub, settings: Settings, history: object) -> None:
        assert settings.web
        self._settings = settings.web
        self._parts = (Monitoring(hub, settings.name), Api(hub, writable=settings.web.password is not None))

    async def run(self, ready: Callable[[], None]) -> None:
        settings = self._settings
        app = web.Application(middlewares=[explain_errors, refuse_other_sites(settings)], client_max_size=LARGEST_BODY)
        if settings.password:
            app.middlewares.append(require_password(settings.password, settings.port))
        app.on_response_prepare.append(restrict_browser)
        for part in self._parts:
            app.add_routes(part.routes())
        await serve(app, settings.host, settings.port, ready)
