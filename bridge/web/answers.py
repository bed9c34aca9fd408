"""What all answers have in common: JSON, the form of an error, and the headers that restrict a browser."""

import json
from collections.abc import Mapping
from functools import partial
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler

from bridge.contract import BridgeError, Busy, Invalid, NoAnswer, NotPermitted, Refused

PAGE_ROUTES = "/page/"

_STATUSES = {
    NotPermitted: HTTPStatus.FORBIDDEN,
    Refused: HTTPStatus.CONFLICT,
    Invalid: HTTPStatus.UNPROCESSABLE_ENTITY,
    Busy: HTTPStatus.SERVICE_UNAVAILABLE,
    NoAnswer: HTTPStatus.GATEWAY_TIMEOUT,
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "pointbridge",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}

to_json = partial(json.dumps, separators=(",", ":"))


class Rejected(Exception):
    """A request that is turned away before it reaches a device."""

    def __init__(self, status: int, reason: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(reason)
        self.status = status
        self.headers = headers


def json_answer(payload: object) -> web.Response:
    return web.json_response(payload, dumps=to_json)


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Rejected as error:
        return _error_answer(error, error.status, error.headers)
    except web.HTTPClientError as error:
        allow = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
        return _error_answer(error.reason.lower(), error.status, allow)
    except BridgeError as error:
        # The page shows these itself. With an error status, the browser would also log them as faults of the page.
        return _error_answer(error, HTTPStatus.OK if request.path.startswith(PAGE_ROUTES) else _status_of(error))


async def restrict_browser(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")


def _status_of(error: BridgeError) -> int:
    fitting = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return next(fitting, HTTPStatus.INTERNAL_SERVER_ERROR)


def _error_answer(reason: object, status: int, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.json_response({"status": "error", "error": str(reason)}, status=status, headers=headers, dumps=to_json)
