"""The routes under /api/setup/, and their twins for the page. All are for those who may write."""

import asyncio
import logging
from functools import partial
from http import HTTPStatus
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from bridge.contract import Invalid
from bridge.devices import Hub
from bridge.ports.listing import list_ports
from bridge.settings import ConfigError, DeviceConfig
from bridge.settings.devices_file import DevicesFile, problems_by_key
from bridge.settings.page_limits import beyond_limits
from bridge.settings.problems import Mistakes, validate
from bridge.web.answers import PAGE_ROUTES, Rejected, WrongKeys, json_answer, to_json
from bridge.web.api import DEVICE, json_in
from bridge.web.logins import VISITOR, require_writer
from bridge.web.setup import Reloadable, entries, trials
from bridge.web.setup.forms import describe_models
from bridge.web.streams import stream

_API_ROUTES = "/api/setup/"
_PREVIEWED = "(preview)"  # its name in the log

log = logging.getLogger("web")


class Setup:
    def __init__(self, hub: Hub, service: Reloadable) -> None:
        self._hub = hub
        self._service = service
        self._trials = trials.Trials()

    def routes(self) -> list[web.RouteDef]:
        table = [
            ("GET", "ports", self._ports),
            ("GET", "models", self._models),
            ("POST", "scan", self._scan),
            ("GET", "devices", self._entries),
            ("PUT", f"devices/{DEVICE}", self._put),
            ("DELETE", f"devices/{DEVICE}", self._delete),
        ]
        return [
            web.route(method, prefix + path, _for_writers(handler))
            for prefix in (_API_ROUTES, f"{PAGE_ROUTES}setup/")
            for method, path, handler in table
        ] + [web.post(f"{PAGE_ROUTES}setup/preview", _for_writers(self._preview))]

    @property
    def _file(self) -> DevicesFile:
        assert self._service.loaded.saved
        return self._service.loaded.saved

    async def _ports(self, request: web.Request) -> web.Response:
        """This machine's, then any others that devices are on."""
        ports = await asyncio.to_thread(list_ports)
        listed = [self._hub.port_named(name) for name in ports]
        ports |= {port.name: "" for port in self._hub.ports if port not in listed}
        return json_answer(
            [
                {"port": name, "description": text, "devices": [d.name for d in trials.devices_on(self._hub, name)]}
                for name, text in ports.items()
            ]
        )

    async def _models(self, request: web.Request) -> web.Response:
        return json_answer(await asyncio.to_thread(describe_models))

    async def _entries(self, request: web.Request) -> web.Response:
        file = self._file
        unit_ids = {config.options.unit_id for config in file.devices.values()}
        unit_ids |= file.modbus.maps.keys() if file.modbus else set()
        free = next((unit_id for unit_id in range(1, 248) if unit_id not in unit_ids), None)
        return json_answer({"devices": file.entries, "configured": list(file.own), "free_unit_id": free})

    async def _scan(self, request: web.Request) -> web.StreamResponse:
        body = await _keys_in(request)
        try:
            keys = validate(trials.ScanKeys, body, ())
            if found := [*beyond_limits(body, saved_port=None)]:
                raise Mistakes(*found)
        except Mistakes as mistakes:
            raise WrongKeys(problems_by_key(mistakes)) from None
        rounds = await asyncio.to_thread(trials.plan, keys, trials.devices_on(self._hub, keys.port))
        log.info("%s scans %s", request[VISITOR].origin, keys.port)
        scan = partial(trials.scan, self._hub, keys, rounds)
        return await stream(request, lambda report: self._trials.run(keys.port, scan(report)))

    async def _preview(self, request: web.Request) -> web.StreamResponse:
        config = await asyncio.to_thread(self._read_only, await _keys_in(request))
        preview = partial(trials.preview, self._hub, config)
        return await stream(request, lambda report: self._trials.run(config.options.port, preview(report)))

    def _read_only(self, keys: dict[str, Any]) -> DeviceConfig:
        """Checked as they are, then without `writes` and the keys that need it, such as one that sets a clock."""
        entries.checked(self._file, _PREVIEWED, keys)
        dropped = {"writes"}
        while True:
            try:
                return entries.checked(self._file, _PREVIEWED, {key: keys[key] for key in keys.keys() - dropped})
            except WrongKeys as wrong:
                if dropped >= wrong.problems.keys():
                    raise
                dropped |= wrong.problems.keys()

    async def _put(self, request: web.Request) -> web.Response:
        return await self._change(request, await _keys_in(request))

    async def _delete(self, request: web.Request) -> web.Response:
        return await self._change(request, None)

    async def _change(self, request: web.Request, keys: dict[str, Any] | None) -> web.Response:
        """Once begun it runs to its end, so that the file and the running devices agree though the client leaves."""
        await asyncio.shield(self._save_and_apply(request, request.match_info["device"], keys))
        return json_answer({"status": "ok"})

    async def _save_and_apply(self, request: web.Request, name: str, keys: dict[str, Any] | None) -> None:
        async with self._service.reloading:
            before = await asyncio.to_thread(self._file.read)
            _require_fitting(request, before, name)
            after = await asyncio.to_thread(entries.changed, before, name, keys)
            settings = self._service.loaded.with_saved(after)
            try:
                self._service.check(settings)
            except ConfigError as error:
                raise Invalid(str(error)) from None
            await asyncio.to_thread(entries.save, after)
            origin = request[VISITOR].origin
            if keys is None:
                log.info("%s removed the device %s: %s", origin, name, to_json(before.entries[name]))
            else:
                done = "changed" if name in before.entries else "added"
                log.info("%s %s the device %s: %s", origin, done, name, to_json(keys))
            for file in (before, after):
                if name in file.usable:
                    await self._trials.end(file.usable[name].options.port)
            await self._service.reload(settings, accept_units=False)  # one device's change says nothing of others


def _for_writers(handler: Handler) -> Handler:
    async def guarded(request: web.Request) -> web.StreamResponse:
        require_writer(request)
        return await handler(request)

    return guarded


def _require_fitting(request: web.Request, file: DevicesFile, name: str) -> None:
    if name in file.entries:
        if request.headers.get("If-None-Match") == "*":
            raise WrongKeys({"name": "another device has this name; choose another"})
    elif request.method == "DELETE" and not file.failure:
        if name in file.own:
            raise WrongKeys({"name": "this device is in the configuration file, which the page cannot change"})
        raise Rejected(HTTPStatus.NOT_FOUND, f"there is no device {name[:60]!r}")


async def _keys_in(request: web.Request) -> dict[str, Any]:
    keys = await json_in(request)
    if not isinstance(keys, dict):
        raise Rejected(HTTPStatus.BAD_REQUEST, 'expected a JSON object with keys, such as {"port": "/dev/ttyUSB0"}')
    return keys
