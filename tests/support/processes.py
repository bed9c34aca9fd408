"""Real programs, started by the tests and ended by their ids."""

import asyncio
import itertools
import os
import shutil
import socket
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
POINTBRIDGE = str(Path(sys.executable).with_name("pointbridge"))

# Below the kernel's ephemeral ports, and a range to each process, so that nobody takes a port between choice and use.
_ports = itertools.cycle(range(first := 10_000 + os.getpid() % 200 * 100, first + 100))


def find_tool(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")


def need(name):
    """The path of a system tool. Without it the test is skipped, or fails in CI."""
    if path := find_tool(name):
        return path
    return (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")


def free_port():
    for port in itertools.islice(_ports, 100):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Process:
    """A running program. `out` and `err` hold what it has printed so far."""

    def __init__(self, process):
        self.pid = process.pid
        self._process = process
        self._printed = (bytearray(), bytearray())
        self._readers = asyncio.gather(*map(self._collect, (process.stdout, process.stderr), self._printed))

    @property
    def out(self):
        return self._printed[0].decode(errors="replace")

    @property
    def err(self):
        return self._printed[1].decode(errors="replace")

    def signal(self, number):
        with suppress(ProcessLookupError):
            self._process.send_signal(number)

    async def prints(self, text, timeout=30):
        await until(lambda: text in self.out + self.err or self._readers.done(), timeout)
        assert text in self.out + self.err, f"it ended without printing {text!r}:\n{self.out}{self.err}"

    async def wait(self):
        await asyncio.shield(self._readers)
        return Outcome(await self._process.wait(), self.out, self.err)

    async def stop(self):
        self.signal(15)
        try:
            return await asyncio.wait_for(self.wait(), 15)
        except TimeoutError:
            self.signal(9)
            raise

    @staticmethod
    async def _collect(stream, printed):
        while data := await stream.read(65536):
            printed += data


@asynccontextmanager
async def running(*command, env=None, cwd=None):
    pipe = asyncio.subprocess.PIPE
    process = Process(
        await asyncio.create_subprocess_exec(
            *map(str, command),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe,
            env=os.environ | (env or {}),
            cwd=cwd,
        )
    )
    try:
        yield process
    finally:
        await process.stop()


async def run(*command, env=None, cwd=None):
    async with running(*command, env=env, cwd=cwd) as process:
        return await process.wait()


async def pointbridge(*arguments, **options):
    return await run(POINTBRIDGE, *arguments, **options)
