"""Keeps one output running, whatever it raises."""

import asyncio
import logging
import time
from collections.abc import Callable

from bridge.contract import BridgeError
from bridge.devices import Hub, Output

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 30.0
FAILURES_TO_BE_UNHEALTHY = 5
STEADY_AFTER = 60.0


class Supervisor:
    def __init__(self, name: str, build: Callable[[], Output], hub: Hub) -> None:
        self._name = name
        self._build = build
        self._hub = hub
        self._log = logging.getLogger(name)
        self._started: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def start(self) -> None:
        """Returns once the output serves. Raises what kept it from starting."""
        self._task = asyncio.create_task(self._keep_running())
        await asyncio.shield(self._started)

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.gather(self._task, return_exceptions=True)

    async def _keep_running(self) -> None:
        failures = 0
        while True:
            began = time.monotonic()
            try:
                await self._run_once()
            except Exception as error:
                if not self._started.done():
                    self._started.set_exception(_first_cause(error))
                    return
                self._log.error("failed, and starts again: %s", _first_cause(error), exc_info=error)
            failures = 1 if time.monotonic() - began > STEADY_AFTER else failures + 1
            if failures >= FAILURES_TO_BE_UNHEALTHY:
                self._hub.failing_outputs.add(self._name)
            await asyncio.sleep(min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** min(failures - 1, 10)))

    async def _run_once(self) -> None:
        loop = asyncio.get_running_loop()
        output = self._hub.outputs[self._name] = self._build()
        failure: asyncio.Future[None] = loop.create_future()
        self._hub.subscribe(output, failure.set_exception)
        running = asyncio.create_task(output.run(self._ready))
        steady = loop.call_later(STEADY_AFTER, self._hub.failing_outputs.discard, self._name)
        try:
            done, _ = await asyncio.wait([running, failure], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
            raise BridgeError("it stopped by itself")
        finally:
            steady.cancel()
            self._hub.unsubscribe(output)
            del self._hub.outputs[self._name]
            running.cancel()
            await asyncio.wait([running])

    def _ready(self) -> None:
        if not self._started.done():
            self._started.set_result(None)


def _first_cause(error: Exception) -> Exception:
    return _first_cause(error.exceptions[0]) if isinstance(error, ExceptionGroup) else error
