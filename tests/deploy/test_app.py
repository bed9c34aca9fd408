"""The Home Assistant app, built with buildah and run against a stand-in Supervisor. Needs root."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
import pytest
import yaml
from aiohttp import web

from bridge import __version__
from tests.deploy.conftest import PASSWORD
from tests.deploy.images import LOOPBACK, Image, on_loopback, variables
from tests.support.modbus import mbpoll
from tests.support.processes import ROOT, free_port
from tests.support.waiting import until
from tests.web import ingress

pytestmark = pytest.mark.timeout(1200)

TOKEN = "token of the stand-in"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("addons") / "pointbridge"
    subprocess.run([sys.executable, ROOT / "deploy/app/assemble.py", folder], check=True)
    return folder


@pytest.fixture(scope="module")
def image(debian, folder):
    with tempfile.TemporaryDirectory() as store:
        yield Image(Path(store), debian / "base", folder / "Dockerfile", folder)


@asynccontextmanager
async def supervisor(broker_port):
    """Yields its URL. As at a boot, it knows no broker when it is first asked."""
    broker = {"host": LOOPBACK, "port": broker_port, "ssl": False, "username": "pointbridge", "password": PASSWORD}
    answers = iter([web.json_response({"result": "error", "message": "Service not enabled"}, status=400)])

    async def mqtt(request):
        if request.headers.get("Authorization") != f"Bearer {TOKEN}":
            raise web.HTTPUnauthorized
        return next(answers, web.json_response({"result": "ok", "data": broker}))

    app = web.Application()
    app.router.add_get("/services/mqtt", mqtt)
    runner = web.AppRunner(app)
    await runner.setup()
    try:
        await web.TCPSite(runner, LOOPBACK, port := free_port()).start()
        yield f"http://{LOOPBACK}:{port}"
    finally:
        await runner.cleanup()


def test_the_folder_has_the_wheel_and_describes_every_option(folder):
    config = yaml.safe_load((folder / "config.yaml").read_text())
    words = yaml.safe_load((folder / "translations/en.yaml").read_text())

    assert config["version"] == __version__
    assert [wheel.name for wheel in folder.glob("*.whl")] == [f"pointbridge-{__version__}-py3-none-any.whl"]
    assert words["configuration"].keys() == config["schema"].keys()
    assert set(config["ports"].values()) == {None}


async def test_a_device_added_through_ingress_reaches_the_supervisors_broker(image, mosquitto, rig, tmp_path):
    relay = await rig.instrument("rtt44", unit_id=4)
    relay.keys["port"] = os.path.realpath(relay.port.name)
    (data := tmp_path / "data").mkdir()
    (data / "options.json").touch(0o600)
    (data / "options.json").write_text(json.dumps({"modbus": True, "name": "cellar"}))
    ports = {"MODBUS": free_port(), "WEB": free_port()}
    environment = on_loopback(ports) | {
        "SUPERVISOR_URL": await rig.enter_async_context(supervisor(mosquitto.port)),
        "SUPERVISOR_TOKEN": TOKEN,
        "POINTBRIDGE_WEB__TRUSTED_PROXIES": ingress.ADDRESS,
    }
    options = (f"--volume={data}:/data", *variables(environment))
    page = await rig.enter_async_context(ingress.ingress(ports["WEB"])) + ingress.PREFIX
    direct = f"http://{LOOPBACK}:{ports['WEB']}"

    async def reading():
        heard = await mosquitto.client("mosquitto_sub", "-t", "cellar/relay/k1_temperature", "-C", 1, "-W", 60)
        return json.loads(heard.out)["value"]

    async with mosquitto.serving(), image.serving(options=options), aiohttp.ClientSession() as browser:
        assert "<title>pointbridge" in await (await browser.get(f"{page}/")).text()
        assert (await browser.put(f"{page}/api/setup/devices/relay", json=relay.keys)).status == 200
        assert await until(reading) == 68
        assert await mbpoll(ports["MODBUS"], 4, 10, kind="3:float") == ["68"]
        assert (await browser.get(f"{direct}/api/devices", headers={"X-Remote-User-Name": "ada"})).status == 403
        assert (await browser.get(f"{direct}/healthz")).status == 200

    assert {"devices.yaml", "history.db"} <= {path.name for path in data.iterdir()}
