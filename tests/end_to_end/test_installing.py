"""The package as users install it, run outside the checkout."""

import re
import sys
import sysconfig
from pathlib import Path

import aiohttp
import pytest

from tests.support.broker import MqttClient
from tests.support.modbus import master
from tests.support.processes import ROOT, free_port, need, run, running


async def succeed(*command):
    outcome = await run(*command)
    assert outcome.status == 0, outcome.out + outcome.err
    return outcome.out


async def built_wheel(folder):
    await succeed(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


async def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    need("git")
    return f"git+file://{ROOT}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
async def test_the_demo_runs_from_a_fresh_install(tmp_path, source):
    # The dependencies are borrowed from this environment, so that the test needs no network.
    # A folder named in a .pth file is not searched for further ones, so the editable checkout stays out of sight.
    environment = tmp_path / "environment"
    await succeed(sys.executable, "-m", "venv", "--without-pip", environment)
    packages = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = environment / "bin/python"
    options = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    await succeed(python, "-m", "pip", "install", *options, await source(tmp_path))
    assert str(packages) in await succeed(python, "-P", "-c", "import bridge; print(bridge.__file__)")

    modbus, mqtt, web = free_port(), free_port(), free_port()
    ports = ("--modbus-port", modbus, "--mqtt-port", mqtt, "--web-port", web)
    async with running(environment / "bin/pointbridge", "demo", *ports, cwd=tmp_path) as demo:
        await demo.prints("Home Assistant needs MQTT 5")
        await use_demo(demo, modbus, mqtt, web)
        outcome = await demo.stop()

    assert outcome.status == 0
    assert "Traceback" not in outcome.err


async def use_demo(demo, modbus, mqtt, web):
    subscriber = MqttClient()
    await subscriber.connect(mqtt)
    try:
        await subscriber.subscribe("pointbridge/#")
        for name in ("climate", "counter", "light", "transformer"):
            await subscriber.sees(f"pointbridge/{name}/availability", "online")
        assert await subscriber.command("pointbridge/counter/limit_1", "250") == {"status": "ok", "value": 250}
    finally:
        await subscriber.close()

    address = int(re.search(r"-r (\d+) .*# counter.limit_1", demo.out)[1])
    async with master(modbus, unit=2) as plc:
        assert await plc.read_float(address) == 250

    async with aiohttp.request("GET", f"http://127.0.0.1:{web}/") as page:
        assert (page.status, page.content_type) == (200, "text/html")
