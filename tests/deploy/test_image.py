"""The real Dockerfile, built with buildah and run as the Compose files describe. Needs root."""

import asyncio
import json
import os
import signal
import ssl
import subprocess
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
import pytest

from bridge.settings.snippets import devices_snippet
from tests.support.modbus import mbpoll
from tests.support.processes import ROOT, free_port, need, run, running
from tests.support.waiting import until

pytestmark = pytest.mark.timeout(1200)

USER = 10001
GRACE_PERIOD = 30
LOOPBACK = "127.0.0.1"


class Image:
    """The image and one container of it, in a store of their own."""

    def __init__(self, store, base):
        self._command = (need("buildah"), "--root", store / "root", "--runroot", store / "run", "--storage-driver=vfs")
        scratch = self._buildah("from", "scratch")
        self._buildah("add", scratch, base, "/")
        self._buildah("config", "--env", "PATH=/usr/sbin:/usr/bin", scratch)
        self._buildah("commit", "--rm", scratch, "base")
        # pip trusts what this machine trusts. Only Docker's format keeps a health check.
        trust = f"{ssl.get_default_verify_paths().cafile}:/etc/ssl/certs/ca-certificates.crt:ro"
        options = ("--isolation=chroot", "--pull-never", "--format=docker", "--build-arg=BASE=base", "--volume", trust)
        self._buildah("bud", *options, "--file", ROOT / "deploy/Dockerfile", "--tag", "pointbridge", ROOT)
        self.config = json.loads(self._buildah("inspect", "--type=image", "pointbridge"))["Docker"]["config"]
        self._container = self._buildah("from", "--pull-never", "pointbridge")
        self.root = Path(self._buildah("mount", self._container))

    def _buildah(self, *arguments):
        done = subprocess.run([*self._command, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def command(self, *command, options=()):
        return *self._command, "run", "--isolation=chroot", "--cap-drop=all", *options, self._container, "--", *command

    @asynccontextmanager
    async def serving(self, *arguments, options=()):
        """Yields the bridge's process id."""
        command = (
            "sh",
            "-c",
            'echo $$; exec "$0" "$@"',
            *self.config["Entrypoint"],
            *(arguments or self.config["Cmd"]),
        )
        async with running(*self.command(*command, options=options)) as buildah:
            await buildah.prints("is running", timeout=120)
            bridge = int(buildah.out.split()[0])
            try:
                yield bridge
            finally:
                os.kill(bridge, signal.SIGTERM)  # buildah would not pass it on
                killing = asyncio.get_running_loop().call_later(GRACE_PERIOD, os.kill, bridge, signal.SIGKILL)
                outcome = await buildah.wait()
                killing.cancel()
        assert outcome.status == 0, outcome.err

    async def health(self, *options):
        return await run(*self.command(*self.config["Healthcheck"]["Test"][1:], options=options))


@pytest.fixture(scope="module")
def image(debian):
    with tempfile.TemporaryDirectory() as store:
        yield Image(Path(store), debian / "base")


def variables(environment):
    return [f"--env={name}={value}" for name, value in environment.items()]


def mounted(folder, target, mode):
    folder.mkdir(exist_ok=True)
    os.chown(folder, USER, USER)
    return f"--volume={folder}:{target}:{mode}"


def configured(folder, instrument):
    option = mounted(folder, "/etc/pointbridge", "ro")
    (folder / "pointbridge.yaml").write_text(devices_snippet({"relay": instrument.keys}))
    return option


async def goes_online(mosquitto, device):
    subscription = ("-t", f"pointbridge/{device}/availability", "-C", 1, "-W", 60)

    async def online():
        return (await mosquitto.client("mosquitto_sub", *subscription)).out == "online\n"

    await until(online)


async def test_the_bridge_serves_a_value_as_compose_sets_it_up(image, compose, mosquitto, rig, tmp_path):
    service = (await compose.services("compose.yaml"))["pointbridge"]
    relay = await rig.instrument("rtt44", unit_id=4)
    relay.keys["port"] = os.path.realpath(relay.port.name)
    (group,) = service["group_add"]
    os.chown(relay.port.name, 0, int(group))
    os.chmod(relay.port.name, 0o660)
    ports = {"MQTT": mosquitto.port, "MODBUS": free_port(), "WEB": free_port()}
    environment = service["environment"]
    for section, port in ports.items():
        environment |= {f"POINTBRIDGE_{section}__HOST": LOOPBACK, f"POINTBRIDGE_{section}__PORT": port}
    volumes = (configured(tmp_path / "config", relay), mounted(tmp_path / "data", "/data", "rw"))
    options = (f"--user={USER}:{group}", *volumes, *variables(environment))

    async with mosquitto.serving(), image.serving(options=options), aiohttp.ClientSession() as browser:
        await goes_online(mosquitto, "relay")
        assert await mbpoll(ports["MODBUS"], 4, 10, kind="3:float") == ["68"]
        for path in ("/", "/healthz"):
            assert (await browser.get(f"http://{LOOPBACK}:{ports['WEB']}{path}")).status == 200
        assert (await image.health()).status == 0

    assert (tmp_path / "data/history.db").stat().st_uid == USER
    # buildah cannot make the root read-only, so look for what the bridge left there.
    assert [path for path in image.root.rglob("*") if path.lstat().st_uid == USER] == [image.root / "data"]


async def test_the_health_check_follows_the_bridge_and_needs_no_web_section(image, rig, tmp_path):
    relay = await rig.instrument("rtt44")
    relay.port.unplug()
    quick = variables({"WATCHDOG_USEC": 500_000})
    async with image.serving(options=(configured(tmp_path / "config", relay), *quick)) as bridge:
        assert Path(f"/proc/{bridge}").stat().st_uid == USER
        assert (await image.health()).status == 0
        os.kill(bridge, signal.SIGSTOP)
        frozen = await image.health(*quick)
        os.kill(bridge, signal.SIGCONT)
        assert frozen.status == 1
        assert "has not reported itself healthy" in frozen.err


async def test_the_demo_logs_in_to_the_broker_as_compose_sets_it_up(image, compose, mosquitto):
    service = (await compose.services("compose.demo.yaml"))["pointbridge"]
    addresses = {"0.0.0.0": LOOPBACK, "mosquitto": f"{LOOPBACK}:{mosquitto.port}"}
    command = [addresses.get(word, word) for word in service["command"]]
    ports = ("--modbus-port", free_port(), "--web-port", free_port())
    async with mosquitto.serving(), image.serving(*command, *ports, options=variables(service["environment"])):
        for device in ("climate", "counter", "light", "transformer"):
            await goes_online(mosquitto, device)
