"""The real Dockerfile, built with buildah and run as the Compose files describe. Needs root."""

import json
import os
import signal
import tempfile
from pathlib import Path

import aiohttp
import pytest

from bridge.settings.snippets import devices_snippet
from tests.deploy.images import LOOPBACK, Image, on_loopback, variables
from tests.support.modbus import mbpoll
from tests.support.processes import ROOT, free_port, run
from tests.support.waiting import until
from tests.web.site import basic

pytestmark = pytest.mark.timeout(1200)

USER = 10001


@pytest.fixture(scope="module")
def image(debian):
    with tempfile.TemporaryDirectory() as store:
        yield Image(Path(store), debian / "base", ROOT / "deploy/Dockerfile", ROOT)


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
    environment = service["environment"] | on_loopback(ports)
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


async def test_the_first_start_needs_only_passwords_and_a_configuration_of_ones_own_ends_setup(
    image, compose, mosquitto, rig, tmp_path
):
    service = (await compose.services("compose.yaml", WEB_PASSWORD="chosen"))["pointbridge"]
    relay = await rig.instrument("rtt44", unit_id=4)
    relay.keys["port"] = os.path.realpath(relay.port.name)
    os.chown(relay.port.name, USER, USER)
    ports = {"MQTT": mosquitto.port, "MODBUS": free_port(), "WEB": free_port()}
    config = mounted(tmp_path / "config", "/etc/pointbridge", "ro")
    options = (
        config,
        mounted(tmp_path / "data", "/data", "rw"),
        *variables(service["environment"] | on_loopback(ports)),
    )
    route = f"http://{LOOPBACK}:{ports['WEB']}/api/setup/devices/relay"

    async with mosquitto.serving(), aiohttp.ClientSession(headers=basic("chosen")) as browser:
        async with image.serving(options=options):
            assert (await browser.put(route, json=relay.keys)).status == 200
            await goes_online(mosquitto, "relay")
            outcome = await run(*image.command("pointbridge", "read", "relay", "--json", options=options))
            assert json.loads(outcome.out)["k1_temperature"]["value"] == 68

        (tmp_path / "config/pointbridge.yaml").write_text("log: {level: info}")
        async with image.serving(options=options):
            await goes_online(mosquitto, "relay")
            assert await mbpoll(ports["MODBUS"], 4, 10, kind="3:float") == ["68"]
            assert (await browser.delete(route)).status == 404

    assert [path for path in image.root.rglob("*") if path.lstat().st_uid == USER] == [image.root / "data"]


async def test_a_configuration_that_cannot_be_read_is_not_taken_for_a_first_start(image, tmp_path):
    config = mounted(tmp_path / "config", "/etc/pointbridge", "ro")
    (tmp_path / "config").chmod(0)

    outcome = await run(*image.command("pointbridge", "check", options=(config,)))

    assert "/etc/pointbridge/pointbridge.yaml: cannot read it: Permission denied" in outcome.err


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
