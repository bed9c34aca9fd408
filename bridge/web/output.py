"""The web output's parts, put together."""

from collections.abc import Callable

from aiohttp import web

from bridge.devices import Device, Hub, Output
from bridge.history import History
from bridge.settings import Settings
from bridge.web.answers import explain_errors, restrict_browser
from bridge.web.api import LARGEST_BODY, Api
from bridge.web.monitoring import Monitoring
from bridge.web.origins import refuse_other_sites
from bridge.web.page import Page
from bridge.web.password import require_password
from bridge.web.server import serve
from bridge.web.setup import Reloadable
from bridge.web.trends import Trends


class WebOutput(Output):
    def __init__(
        self, hub: Hub, settings: Settings, history: History | None, service: Reloadable | None = None
    ) -> None:
        assert settings.web
        writable = settings.web.password is not None
        self._settings = settings.web
        self._trends = Trends(history)
        self._page = Page(hub, settings, self._trends, writable=writable)
        self._parts = (self._page, Api(hub, writable=writable), Monitoring(hub, settings.name))

    async def run(self, ready: Callable[[], None]) -> None:
        settings = self._settings
        app = web.Application(middlewares=[explain_errors, refuse_other_sites(settings)], client_max_size=LARGEST_BODY)
        if settings.password:
            app.middlewares.append(require_password(settings.password, settings.port))
        app.on_response_prepare.append(restrict_browser)
        for part in self._parts:
            app.add_routes(part.routes())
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
