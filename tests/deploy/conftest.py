import getpass
import json
import os
import shutil
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from tests.support.installed import installed
from tests.support.processes import ROOT, free_port, listening, need, run, running
from tests.support.waiting import until

PASSWORD = "-open: ses#ame*"


@pytest.fixture(scope="session")
def debian():
    """The folder with the roots `base` and `tools`."""
    return installed("deploy", by="tests/deploy/install-debian")


class Compose:
    """Compose v2 on a copy of deploy/, without the checkout's own .env."""

    def __init__(self, program, folder):
        self.folder = shutil.copytree(ROOT / "deploy", folder, ignore=shutil.ignore_patterns(".env", "config"))
        self._program = program

    async def config(self, file, **variables):
        (self.folder / ".env").write_text("".join(f"{name}='{value}'\n" for name, value in variables.items()))
        return await run("env", "-i", self._program, "-f", file, "config", "--format", "json", cwd=self.folder)

    async def services(self, file, **variables):
        outcome = await self.config(file, MQTT_PASSWORD=PASSWORD, **variables)
        assert (outcome.status, outcome.err) == (0, "")
        return json.loads(outcome.out)["services"]


@pytest.fixture
def compose(debian, tmp_path):
    return Compose(debian / "tools/usr/bin/docker-compose", tmp_path / "deploy")


class Mosquitto:
    """This machine's Mosquitto, started as Compose starts it. Only its paths, address and account differ."""

    def __init__(self, service, folder):
        self.port = free_port()
        self.environment = service["environment"]
        self.passwords = folder / "data/passwords"
        self.passwords.parent.mkdir(parents=True)
        (source,) = (volume["source"] for volume in service["volumes"] if volume["target"] == "/mosquitto/config")
        for file in shutil.copytree(source, folder / "config").iterdir():
            text = file.read_text().replace("/mosquitto/", f"{folder}/")
            file.write_text(text.replace("listener 1883", f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1"))
        self._command = [word.replace("/mosquitto/", f"{folder}/") for word in service["entrypoint"]]

    def process(self):
        path = f"{Path(need('mosquitto')).parent}:{os.environ['PATH']}"
        return running(*self._command, env=self.environment | {"PATH": path})

    @asynccontextmanager
    async def serving(self):
        async with self.process():
            await until(lambda: listening(self.port))
            yield

    async def client(self, program, *arguments, login=("pointbridge", PASSWORD)):
        credentials = ("-u", login[0], "-P", login[1]) if login else ()
        return await run(need(program), "-h", "127.0.0.1", "-p", self.port, *credentials, *arguments)


@pytest.fixture
async def mosquitto(compose, tmp_path):
    """Not started yet."""
    return Mosquitto((await compose.services("compose.yaml"))["mosquitto"], tmp_path / "mosquitto")
