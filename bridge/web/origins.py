"""Keeps other sites from using a visitor's browser against the bridge."""

import ipaddress
import socket
from collections.abc import Collection
from http import HTTPStatus
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from bridge.settings.web import WebSettings
from bridge.web.answers import Rejected
from bridge.web.monitoring import HEALTH_ROUTE
from bridge.web.proxies import is_from_proxy

# No public name ends in one of these, so no other site can point such a name at the bridge.
_PRIVATE_SUFFIXES = (".home", ".home.arpa", ".internal", ".lan", ".local", ".localdomain", ".localhost")


def refuse_other_sites(settings: WebSettings) -> Middleware:
    own_names = {settings.host.lower(), socket.gethostname().lower(), *settings.allowed_hosts}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        name = _host_name(f"//{request.headers.get('Host', '')}")
        any_name = request.path == HEALTH_ROUTE or is_from_proxy(request, settings)
        if not any_name and name not in own_names and _is_public(name):
            reason = f"to reach the bridge as {name[:253]}, add that name to web.allowed_hosts; or use its IP address"
            raise Rejected(HTTPStatus.MISDIRECTED_REQUEST, reason)
        follows_a_link = request.method == "GET" and request.path == "/"
        if not follows_a_link and _is_from_another_site(request, settings.allowed_hosts):
            reason = "another site may not use the bridge; if this is a proxy's name, add it to web.allowed_hosts"
            raise Rejected(HTTPStatus.FORBIDDEN, reason)
        return await handler(request)

    return guard


def _host_name(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        raise Rejected(HTTPStatus.BAD_REQUEST, "the Host or Origin header is malformed") from None


def _is_public(name: str) -> bool:
    """Whether someone else could own the name, and make it resolve to the bridge: DNS rebinding."""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return "." in name and not name.endswith(_PRIVATE_SUFFIXES)
    return False


def _is_from_another_site(request: web.Request, proxies: Collection[str]) -> bool:
    """Browsers send Sec-Fetch-Site over HTTPS and to loopback, and Origin with every write. Programs send neither."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    if origin is None or origin.partition("://")[2] == request.headers.get("Host"):
        return False
    return _host_name(origin) not in proxies
