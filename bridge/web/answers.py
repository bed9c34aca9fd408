"""What all answers have in common: JSON, the form of an error, and the headers that restrict a browser."""

import json
from collections.abc import Mapping
from functools import partial
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler

from bridge.contract import BridgeError, Busy, Invalid, NoAnswer, NotPermitted, Refused
from bridge.settings.web import WebSettings
from bridge.web.proxies import is_from_proxy

PAGE_ROUTES = "/page/"

_STATUSES = {
    NotPermitted: HTTPStatus.FORBIDDEN,
    Refused: HTTPStatus.CONFLICT,
    Invalid: HTTPStatus.UNPROCESSABLE_ENTITY,
    Busy: HTTPStatus.SERVICE_UNAVAILABLE,
    NoAnswer: HTTPStatus.GATEWAY_TIMEOUT,
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
)
_NO_FRAMES = {"Content-Security-Policy": f"{_POLICY}; frame-ancestors 'none'", "X-Frame-Options": "DENY"}
_OWN_FRAMES = {"Content-Security-Policy": f"{_POLICY}; frame-ancestors 'self'", "X-Frame-Options": "SAMEORIGIN"}
_HEADERS = {
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "pointbridge",
    "X-Content-Type-Options": "nosniff",
}

to_json = partial(json.dumps, separators=(",", ":"))


class Rejected(Exception):
    """A request that is turned away before it reaches a device."""

    def __init__(self, status: int, reason: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(reason)
        self.status = status
        self.headers = headers


class WrongKeys(Invalid):
    """A device's keys are wrong. The answer also has each problem by its key, for a form to show."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        super().__init__("; ".join(f"{key}: {problem}" for key, problem in problems.items()))
        self.problems = problems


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


async def restrict_browser(settings: WebSettings, request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS | (_OWN_FRAMES if is_from_proxy(request, settings) else _NO_FRAMES))
    response.headers.setdefault("Cache-Control", "no-store")


def _status_of(error: BridgeError) -> int:
    fitting = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return next(fitting, HTTPStatus.INTERNAL_SERVER_ERROR)


def _error_answer(reason: object, status: int, headers: Mapping[str, str] | None = None) -> web.Response:
    details = {"mistakes": reason.problems} if isinstance(reason, WrongKeys) else {}
    payload = {"status": "error", "error": str(reason), **details}
    return web.json_response(payload, status=status, headers=headers, dumps=to_json)
