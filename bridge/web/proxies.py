"""Proxies that log their users in themselves. Only a connection's own address tells one, never a header."""

import ipaddress

from aiohttp import web

from bridge.settings.web import WebSettings

LONGEST_USER_NAME = 64
# As Home Assistant's ingress sends them.
_USER_HEADERS = ("X-Remote-User-Name", "X-Remote-User-Display-Name", "X-Remote-User-Id")


def is_from_proxy(request: web.Request, settings: WebSettings) -> bool:
    if not (settings.trusted_proxies and request.remote):
        return False
    address = ipaddress.ip_address(request.remote)
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in network for network in settings.trusted_proxies)


def proxied_user(request: web.Request) -> str:
    """Fit for one line of the log. Empty if the proxy names nobody."""
    name = next(filter(None, map(request.headers.get, _USER_HEADERS)), "")
    return "".join(filter(str.isprintable, name))[:LONGEST_USER_NAME]
