"""A device reached through the HTTP API of the bridge that holds its port."""

import base64
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

import aiohttp

from bridge.contract import BridgeError, NoAnswer
from bridge.devices.download import Progress
from bridge.listening import endpoint
from bridge.ports import PortInUse
from bridge.ports.opening import port_identity
from bridge.settings import Settings
from bridge.settings.web import WebSettings

_TIMEOUT = aiohttp.ClientTimeout(sock_connect=5, sock_read=120)
_LONGEST_LINE = 64 << 20  # a whole log comes as one line
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


async def through_bridge(settings: Settings, name: str, in_use: PortInUse) -> "ThroughBridge":
    if settings.web is None:
        raise PortInUse(f"{in_use}. Stop that, or run the bridge with a `web` section for this command to go through")
    access = ThroughBridge(settings.web, name)
    try:
        port = (await access.describe()).get("port", "")
    except BridgeError as error:
        raise PortInUse(f"{in_use}, and {error}") from None
    if port_identity(port) != port_identity(settings.devices[name].options.port):
        raise PortInUse(f"{in_use}, and the running bridge has {name} on another port, {port}")
    return access


class ThroughBridge:
    def __init__(self, web: WebSettings, name: str) -> None:
        self._address = endpoint(_LOOPBACK_FOR.get(web.host, web.host), web.port)
        self._name = name
        self._headers = {}
        if password := web.password or web.read_password:
            login = f"pointbridge:{password.get_secret_value()}".encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    async def describe(self) -> dict[str, Any]:
        async with self._request("GET") as response:
            return dict(await response.json())

    async def read(self) -> dict[str, dict[str, Any]]:
        device = await self.describe()
        if not device["online"]:
            raise NoAnswer(f"{self._name} is offline: {device['error']}")
        return dict(device["points"])

    async def write(self, key: str, value: str) -> dict[str, Any]:
        async with self._request("PUT", key, body={"value": value}) as response:
            return dict(await response.json())

    async def log(self, progress: Progress) -> dict[str, Any]:
        async with self._request("GET", "log") as response:
            async for line in response.content:
                news: dict[str, Any] = json.loads(line)
                if "error" in news:
                    raise BridgeError(news["error"])
                if "csv" in news:
                    return news
                progress(news["done"], news["pages"])
        raise BridgeError("the bridge stopped before the download was complete")

    @asynccontextmanager
    async def _request(self, method: str, *path: str, body: object = None) -> AsyncIterator[aiohttp.ClientResponse]:
        url = f"http://{self._address}/api/devices/" + "/".join(quote(part, safe="") for part in (self._name, *path))
        try:
            async with (
                aiohttp.ClientSession(timeout=_TIMEOUT, headers=self._headers, read_bufsize=_LONGEST_LINE) as client,
                client.request(method, url, json=body, allow_redirects=False) as response,
            ):
                if response.status != HTTPStatus.OK:
                    raise BridgeError(await self._refusal(response))
                yield response
        except (aiohttp.ClientError, TimeoutError, json.JSONDecodeError) as error:
            raise NoAnswer(f"no bridge answers on {self._address}: {error}") from None

    async def _refusal(self, response: aiohttp.ClientResponse) -> str:
        if response.status == HTTPStatus.UNAUTHORIZED:
            return f"the bridge on {self._address} wants another password than this configuration's web.password"
        answer = await response.json() if response.content_type == "application/json" else {}
        return str(answer.get("error", f"the bridge on {self._address} answers {response.status} {response.reason}"))
