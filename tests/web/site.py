"""A bridge with its web output, and an HTTP client that knows the password."""

import base64
from typing import NamedTuple

import aiohttp

from bridge.service import Service
from tests.support.processes import free_port
from tests.support.rig import settled

PASSWORD = "zażółć: 1"


class Stuck(dict):
    """A simulator's settings that acknowledge every write and stay as they are."""

    def __setitem__(self, key, value):
        pass


class Answer(NamedTuple):
    status: int
    content: object  # JSON or text
    headers: object


class Site(NamedTuple):
    service: Service
    port: int
    client: aiohttp.ClientSession

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def device(self, name="unit"):
        return self.service.hub.devices[name]

    def open(self, method, path, *, password=PASSWORD, headers=None, **options):
        headers = (basic(password) if password else {}) | (headers or {})
        return self.client.request(method, self.url + path, headers=headers, **options)

    async def ask(self, method, path, **options):
        async with self.open(method, path, **options) as response:
            content = await (response.json() if response.content_type == "application/json" else response.text())
            return Answer(response.status, content, response.headers)

    async def get(self, path, **options):
        return await self.ask("GET", path, **options)

    async def write(self, key, value, **options):
        return await self.ask("PUT", f"/api/devices/unit/{key}", json={"value": value}, **options)


async def open_site(rig, devices, *, password=PASSWORD, web=None, **sections):
    """Returns once every device has been read."""
    port = free_port()
    service = await rig.bridge(devices, web={"port": port, "password": password, **(web or {})}, **sections)
    for device in service.hub.devices.values():
        await settled(device)
    client = await rig.enter_async_context(aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()))
    return Site(service, port, client)


def basic(password, encoding="utf-8"):
    return {"Authorization": "Basic " + base64.b64encode(f"anyone:{password}".encode(encoding)).decode()}
