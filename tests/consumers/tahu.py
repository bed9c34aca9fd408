"""The host of `tests.support.sparkplug`, with Eclipse Tahu's JavaScript codec in place of its own."""

import asyncio
import json
import os
from contextlib import asynccontextmanager
from pathlib import Path

from tests.support.installed import installed
from tests.support.processes import need
from tests.support.sparkplug import Host

LONGEST_LINE = 1 << 22


class TahuHost(Host):
    """`client` only says its STATE, which is JSON."""

    def __init__(self, client, process):
        super().__init__(client)
        self._process = process
        self._lines = []

    async def listen(self):
        async for line in self._process.stdout:
            self._lines.append(json.loads(line))

    def _arrivals(self):
        while self._lines:
            line = self._lines.pop(0)
            if "CMD/" not in line["topic"]:
                assert (line["qos"], line["retain"]) == (int("/NDEATH/" in line["topic"]), False)
            for metric in line["payload"]["metrics"]:
                assert not metric.keys() & {"alias", "isHistorical"}
            yield line["topic"], lambda line=line: line["payload"]

    async def _publish(self, topic, metrics, retain):
        self._process.stdin.write(json.dumps({"topic": topic, "metrics": metrics, "retain": retain}).encode() + b"\n")


@asynccontextmanager
async def tahu_host(broker):
    modules = installed("tahu", by="tests/consumers/install-tahu") / "node_modules"
    process = await asyncio.create_subprocess_exec(
        need("node"),
        Path(__file__).with_name("tahu_host.js"),
        str(broker.port),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env=os.environ | {"NODE_PATH": str(modules)},
        limit=LONGEST_LINE,
    )
    try:
        assert json.loads(await process.stdout.readline()) == "subscribed"
        host = TahuHost(await broker.client(), process)
        listening = asyncio.create_task(host.listen())
        yield host
        process.stdin.close()
        await listening
        assert host.seen  # holds the last messages to the rules too
    finally:
        process.stdin.close()
        await process.communicate()
