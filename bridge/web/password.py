"""Basic authentication, with any user name."""

import base64
import hashlib
import hmac
import logging
import secrets
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import SecretStr

from bridge.web.answers import Rejected
from bridge.web.monitoring import HEALTH_ROUTE
from bridge.web.throttle import Throttle

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="pointbridge", charset="UTF-8"'}

log = logging.getLogger("web")


def require_password(password: SecretStr, port: int) -> Middleware:
    """A browser that has given the password gets a cookie, which opens nothing.

    It only keeps that browser from waiting for the wrong guesses of others at its address, as behind a proxy.
    """
    throttle = Throttle()
    cookie, token = f"pointbridge-{port}", secrets.token_urlsafe()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path == HEALTH_ROUTE:
            return await handler(request)
        given = _password_in(request)
        if given is None:
            raise Rejected(HTTPStatus.UNAUTHORIZED, "give the password, by Basic authentication", _CHALLENGE)
        known = _same(request.cookies.get(cookie, ""), token)
        right = _same(given, password.get_secret_value())
        await throttle.attempt(f"{'known' if known else 'new'} {request.remote}", right=right)
        if not right:
            log.warning("wrong password from %s", request.remote)
            raise Rejected(HTTPStatus.UNAUTHORIZED, "wrong password", _CHALLENGE)
        response = await handler(request)
        if not known:
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response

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


def _same(given: str, secret: str) -> bool:
    """Compares digests, so that the time taken tells neither the content nor the length."""
    return hmac.compare_digest(*(hashlib.sha256(text.encode(errors="replace")).digest() for text in (given, secret)))
