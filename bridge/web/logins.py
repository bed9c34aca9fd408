"""Who is asking: a trusted proxy's user, or somebody with a password, by Basic authentication with any user name."""

import base64
import hashlib
import hmac
import logging
import secrets
from dataclasses import dataclass
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import SecretStr

from bridge.contract import NotPermitted
from bridge.settings.web import WebSettings
from bridge.web.answers import Rejected
from bridge.web.monitoring import HEALTH_ROUTE
from bridge.web.proxies import is_from_proxy, proxied_user
from bridge.web.throttle import Throttle

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="pointbridge", charset="UTF-8"'}
_NO_PASSWORD = "the page and the API only read, since no web.password is set"
_READ_PASSWORD = "this is web.read_password, which only reads; log in with web.password"
_ONLY_BY_PROXY = "only web.trusted_proxies are let in, since no web.password or web.read_password is set"

log = logging.getLogger("web")


@dataclass(frozen=True)
class Visitor:
    origin: str  # as the log names it
    only_reads: str | None = None  # the reason, if so


VISITOR = web.RequestKey("visitor", Visitor)


def require_writer(request: web.Request) -> str:
    """Who is to be logged for the change. Raises if they may only read."""
    visitor = request[VISITOR]
    if visitor.only_reads:
        raise NotPermitted(visitor.only_reads)
    return visitor.origin


def identify_visitors(settings: WebSettings) -> Middleware:
    """A browser that has given a password gets a cookie, which opens nothing.

    It only keeps that browser from waiting for the wrong guesses of others at its address, as behind a proxy.
    """
    throttle = Throttle()
    cookie, token = f"pointbridge-{settings.port}", secrets.token_urlsafe()

    async def by_password(request: web.Request, handler: Handler, origin: str) -> web.StreamResponse:
        given = _password_in(request)
        if given is None:
            raise Rejected(HTTPStatus.UNAUTHORIZED, "give the password, by Basic authentication", _CHALLENGE)
        known = _same(request.cookies.get(cookie, ""), token)
        writes, reads = _opens(given, settings.password), _opens(given, settings.read_password)
        await throttle.attempt(f"{'known' if known else 'new'} {request.remote}", right=writes or reads)
        if not (writes or reads):
            log.warning("wrong password from %s", request.remote)
            raise Rejected(HTTPStatus.UNAUTHORIZED, "wrong password", _CHALLENGE)
        request[VISITOR] = Visitor(origin, None if writes else _READ_PASSWORD)
        response = await handler(request)
        if not known:
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        origin = f"web {request.remote}"
        if request.path == HEALTH_ROUTE:
            return await handler(request)
        if is_from_proxy(request, settings):
            user = proxied_user(request)
            request[VISITOR] = Visitor(f"{origin} for {user}" if user else origin)
        elif settings.password or settings.read_password:
            return await by_password(request, handler, origin)
        elif settings.trusted_proxies:
            raise Rejected(HTTPStatus.FORBIDDEN, _ONLY_BY_PROXY)
        else:
            request[VISITOR] = Visitor(origin, _NO_PASSWORD)
        return await handler(request)

    return guard


def _password_in(request: web.Request) -> str | None:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        password = base64.b64decode(encoded).partition(b":")[2]
    except ValueError:
        return None
    try:
        return password.decode()
    except UnicodeDecodeError:
        return password.decode("latin-1")  # as some HTTP libraries send it


def _opens(given: str, password: SecretStr | None) -> bool:
    return password is not None and _same(given, password.get_secret_value())


def _same(given: str, secret: str) -> bool:
    """Compares digests, so that the time taken tells neither the content nor the length."""
    return hmac.compare_digest(*(hashlib.sha256(text.encode(errors="replace")).digest() for text in (given, secret)))
