"""Starting, reloading and stopping."""

import asyncio
import logging
import resource
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Self, cast

from bridge import __version__
from bridge.devices import Hub, Output
from bridge.logs import summarise_repeats
from bridge.ports import Tracer
from bridge.service import systemd
from bridge.service.outputs import configured_outputs
from bridge.service.supervisor import Supervisor
from bridge.settings import Settings

if TYPE_CHECKING:
    from bridge.modbus import ModbusOutput

HOUSEKEEPING_PERIOD = 10.0

log = logging.getLogger("bridge")


class Service:
    """The whole bridge, running inside `async with`."""

    def __init__(self, settings: Settings, tracer: Tracer | None = None) -> None:
        self.settings = settings  # in force
        self.loaded = settings  # as last loaded, of which a reload applies only a part
        self.reloading = asyncio.Lock()  # held from reading the files to the end of `reload`
        self.hub = Hub(tracer)

    async def __aenter__(self) -> Self:
        _allow_many_ports()
        _warn_of(self.settings)
        # Outputs start first and stop last: they see every reading, and a taken TCP port costs no serial traffic.
        async with AsyncExitStack() as parts:
            workers = [self.hub.add(config) for config in self.settings.devices.values()]
            for name, build in configured_outputs(self.settings, self.hub):
                supervisor = Supervisor(name, self._completed(name, build), self.hub)
                parts.push_async_callback(supervisor.stop)
                await supervisor.start()
            parts.push_async_callback(self.hub.stop)
            for worker in workers:
                worker.start()
            parts.callback(asyncio.create_task(self._keep_house()).cancel)
            self._parts = parts.pop_all()
        log.info("pointbridge %s is running as %s", __version__, self.settings.name)
        systemd.notify("READY=1")
        return self

    async def __aexit__(self, *error: object) -> None:
        systemd.notify("STOPPING=1")
        await self._parts.aclose()
        summarise_repeats(older_than=0)
        log.info("stopped")

    def check(self, settings: Settings) -> None:
        """Raises the `ConfigError` that `reload` would."""
        self.settings.reloaded(settings)

    async def reload(self, settings: Settings, *, accept_units: bool = True) -> None:
        """Take over the devices and site maps of `settings`, or raise `ConfigError` and change nothing.

        Clients stay connected, and unchanged devices are not touched.
        """
        in_force = self.settings.reloaded(settings)
        if waiting := [key for key, value in settings if value != getattr(in_force, key)]:
            log.warning("a reload changes only devices and site maps; restart to apply %s", ", ".join(waiting))
        self.settings, self.loaded = in_force, settings
        _warn_of(settings)
        if modbus := self.hub.outputs.get("modbus"):
            cast("ModbusOutput", modbus).reload(settings)
        if accept_units:
            self.hub.accept_units()
        await self.hub.apply(settings.devices)
        log.info("reloaded the devices: %s", ", ".join(settings.devices))

    def _completed(self, name: str, build: Callable[..., Output]) -> Callable[[], Output]:
        if name == "modbus":
            return lambda: build(settings=self.settings)  # it may start again after a reload
        return partial(build, service=self) if name == "web" else build  # the page can add and remove devices

    async def _keep_house(self) -> None:
        period = min(HOUSEKEEPING_PERIOD, systemd.watchdog_period() or HOUSEKEEPING_PERIOD)
        while True:
            if problems := self.hub.problems():
                log.error("unhealthy: %s", "; ".join(problems))
            else:
                systemd.notify("WATCHDOG=1")
            summarise_repeats()
            await asyncio.sleep(period)


def _warn_of(settings: Settings) -> None:
    for warning in settings.warnings:
        log.warning("%s", warning)


def _allow_many_ports() -> None:
    """pyserial takes five descriptors a port, and the usual soft limit is 1024."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
