"""The adapter that docs/adapters.md walks through, installed as a package of its own."""

import json
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.support.modbus import mbpoll
from tests.support.processes import POINTBRIDGE, ROOT, free_port, need, pointbridge, running
from tests.support.waiting import until

EXAMPLE = ROOT / "docs/example-adapter"
LISTING = re.compile(r"\]\(example-adapter/(\S+)\)\n\n```\w+\n(.*?)```", re.DOTALL)


@pytest.fixture
def with_example(tmp_path):
    """The environment of a pointbridge that has the example installed."""
    source, target = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "installed"
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", target, source], check=True)
    return {"PYTHONPATH": str(target)}


def test_the_page_shows_the_whole_example_and_no_other_code():
    page = (ROOT / "docs/adapters.md").read_text()
    files = [EXAMPLE / "pyproject.toml", *EXAMPLE.glob("*/*.py")]

    assert dict(LISTING.findall(page)) == {str(path.relative_to(EXAMPLE)): path.read_text() for path in files}
    assert page.count("```python") + page.count("```toml") == len(files)


async def test_the_installed_example_is_found_and_served_on_mqtt_and_modbus(broker, rig, with_example):
    simulate = (POINTBRIDGE, "simulate", "wb1", "--option", "writes=settings", "--option", "unit_id=7")
    simulator = await rig.enter_async_context(running(*simulate, env=with_example))
    await simulator.prints("unit_id")
    keys = yaml.safe_load(simulator.out)["devices"]["wb1"]

    question = ("--model", "wb1", "--address", 1, "--timeout", 10, "--json")
    scan = await pointbridge("scan", keys["port"], *question, env=with_example)
    assert json.loads(scan.out) == [{"model": "wb1", "port": keys["port"], "baud": 9600, "address": 1}]

    modbus = free_port()
    bath = keys | {"timeout": 5}
    await rig.process({"bath": bath}, env=with_example, name="lab", mqtt=broker.keys, modbus={"port": modbus})
    subscribe = (need("mosquitto_sub"), "-h", "127.0.0.1", "-p", broker.port, "-v", "-t", "lab/bath/#")
    subscriber = await rig.enter_async_context(running(*subscribe))

    def good(point):
        payloads = re.findall(rf"^lab/bath/{point} (.*)\n", subscriber.out, re.MULTILINE)
        return [reading["value"] for reading in map(json.loads, payloads) if reading["quality"] == "good"]

    await until(lambda: good("temperature") and 37 in good("setpoint"))
    assert good("temperature")[0] == pytest.approx(36.5, abs=0.31)
    assert float(*await mbpoll(modbus, 7, 10, kind="3:float")) == pytest.approx(36.5, abs=0.31)

    await mbpoll(modbus, 7, 1000, 42.5, kind="4:float")
    await until(lambda: 42.5 in good("setpoint"))

    client = await broker.client("lab/bath/#")
    assert await client.command("lab/bath/setpoint", "8.1") == {"status": "ok", "value": 8.1}
    assert await mbpoll(modbus, 7, 1000, kind="4:float") == ["8.1"]
