"""The web output's parts, put together."""

from collections.abc import Callable
from functools import partial

from aiohttp import web

from bridge.devices import Device, Hub, Output
from bridge.history import History
from bridge.settings import Settings
from bridge.web.answers import explain_errors, restrict_browser
from bridge.web.api import LARGEST_BODY, Api
from bridge.web.logins import identify_visitors
from bridge.web.monitoring import Monitoring
from bridge.web.origins import refuse_other_sites
from bridge.web.page import Page
from bridge.web.server import serve
from bridge.web.setup import Reloadable
from bridge.web.trends import Trends


class WebOutput(Output):
    def __init__(
        self, hub: Hub, settings: Settings, history: History | None, service: Reloadable | None = None
    ) -> None:
        assert settings.web
        self._settings = settings.web
        self._trends = Trends(history)
        self._page = Page(hub, settings, self._trends, service)
        self._routes = [*self._page.routes(), *Api(hub).routes(), *Monitoring(hub, settings.name).routes()]
        if settings.web.setup and service:
            from bridge.web.setup.routes import Setup

            self._routes += Setup(hub, service).routes()

    async def run(self, ready: Callable[[], None]) -> None:
        settings = self._settings
        guards = [explain_errors, refuse_other_sites(settings), identify_visitors(settings)]
        app = web.Application(middlewares=guards, client_max_size=LARGEST_BODY)
        app.on_response_prepare.append(partial(restrict_browser, settings))
        app.add_routes(self._routes)
        await serve(app, settings.host, settings.port, ready)

    def on_added(self, device: Device) -> None:
        self._page.layout_changed()

    def on_removed(self, device: Device) -> None:
        self._page.layout_changed()
        self._trends.forget(device)

    def on_description(self, device: Device) -> None:
        self._page.layout_changed()

    def on_poll(self, device: Device) -> None:
        self._trends.sample(device)

    def on_availability(self, device: Device) -> None:
        self._trends.sample(device)
