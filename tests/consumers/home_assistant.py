"""The real Home Assistant, as the tests talk to it."""

import asyncio
import json
from contextlib import asynccontextmanager
from pathlib import Path

from tests.support.installed import installed
from tests.support.waiting import until

PATIENCE = 90
_STATUS = "homeassistant/status"
_PROBE = Path(__file__).with_name("home_assistant_probe.py")


class HomeAssistant:
    def __init__(self, process, status):
        self._process = process
        self._status = status

    async def ask(self, *request):
        """The name of one of the probe's coroutines, and its arguments."""
        self._process.stdin.write(json.dumps(request).encode() + b"\n")
        answer = json.loads(await self._process.stdout.readline() or '{"error": "Home Assistant has ended"}')
        assert "error" not in answer, answer["error"]
        return answer["result"]

    async def waits_for(self, request, condition):
        """Ask until the answer meets the condition, and return that answer."""
        answer = None

        async def met():
            nonlocal answer
            answer = await self.ask(*request)
            return condition(answer) or await asyncio.sleep(0.1)

        try:
            await until(met, PATIENCE)
        except AssertionError as error:
            raise AssertionError(f"{request} still gives {str(answer)[:2000]}") from error
        return answer

    async def enable_all(self):
        """This reloads its MQTT integration, which logs an error if it is cut off before its birth message."""
        await self._born(times=1)
        await self.ask("enable_all")
        await self._born(times=2)

    async def shows(self, entity_id, state):
        return await self.waits_for(("entity", entity_id), lambda entity: entity and entity["state"] == state)

    async def loses(self, entity_id):
        await self.waits_for(("entity", entity_id), lambda entity: entity is None)

    async def call(self, action, entity_id, **data):
        """Home Assistant drops a call to an entity that is not available yet."""
        await self.waits_for(("entity", entity_id), lambda found: found and found["state"] not in (None, "unavailable"))
        await self.ask("call", f"{entity_id.partition('.')[0]}.{action}", {"entity_id": entity_id, **data})

    async def _born(self, times):
        await until(lambda: self._status.received(_STATUS).count("online") >= times, PATIENCE)


@asynccontextmanager
async def home_assistant(broker):
    """A new installation, connected to the broker."""
    python = installed("home-assistant", by="tests/consumers/install-home-assistant") / "python"
    status = await broker.client(_STATUS)
    pipe = asyncio.subprocess.PIPE
    # As text, since that Python may live in a root of its own.
    process = await asyncio.create_subprocess_exec(
        python, "-c", _PROBE.read_text(), str(broker.port), stdin=pipe, stdout=pipe, limit=1 << 24
    )
    try:
        assistant = HomeAssistant(process, status)
        await assistant.waits_for(("connected",), bool)
        yield assistant
    finally:
        process.stdin.close()
        try:
            await asyncio.wait_for(process.wait(), 30)
        except TimeoutError:
            process.kill()
            await process.wait()
