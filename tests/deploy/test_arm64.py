"""The bridge on the pinned arm64 wheels, emulated. The instruments, the broker and the clients run natively."""

import sys

import aiohttp
import pytest

from tests.support.installed import installed
from tests.support.modbus import mbpoll
from tests.support.processes import ROOT, free_port, need, run, running

pytestmark = pytest.mark.timeout(900)

MAIN = "import platform, uvloop; print(platform.machine(), flush=True); from bridge.cli import main; main()"
PATIENT = {"interval": 1, "timeout": 5, "writes": "settings"}
PROFILES = {
    "modbus": "level: {holding: 5, type: int16, scale: 0.1, write: settings, minimum: -30, maximum: 30}",
    "text": "level: {ask: 'VOLT?', set: 'VOLT {value:.2f}', write: settings, minimum: 0, maximum: 35}",
}


@pytest.fixture
async def emulated(tmp_path):
    """The command `pointbridge`, and its environment."""
    arm64, project = installed("arm64", by="tests/deploy/install-arm64"), tmp_path / "project"
    outcome = await run(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", project, ROOT)
    assert outcome.status == 0, outcome.err
    python = (need("qemu-aarch64-static"), "-L", arm64 / "root", arm64 / "root/usr/bin/python3.11")
    return (*python, "-P", "-c", MAIN), {"PYTHONPATH": f"{arm64 / 'site'}:{project}"}


async def test_an_adapter_and_a_profile_of_each_kind_are_read_and_written(broker, rig, emulated):
    devices = {"light": await rig.instrument("l420", unit_id=1, **PATIENT)}
    devices["mains"] = await rig.instrument("dsmr")  # its telegrams need the wheels for patterns and CRCs
    for unit_id, (protocol, point) in enumerate(PROFILES.items(), start=2):
        profile = rig.folder / f"{protocol}.yaml"
        profile.write_text(f"protocol: {protocol}\npoints:\n  {point}\n")
        devices[protocol] = await rig.instrument(str(profile), unit_id=unit_id, **PATIENT)
    modbus, web = free_port(), free_port()
    config = rig.config_file(devices, mqtt=broker.keys, modbus={"port": modbus}, web={"port": web}, history={})
    command, environment = emulated
    client = await broker.client("pointbridge/#")

    async with running(*command, "run", "-c", config, env=environment) as bridge:
        await bridge.prints("is running", timeout=600)

        await client.sees("pointbridge/light/value", value=480, quality="good")
        assert await mbpoll(modbus, 1, 10, kind="3:float") == ["480"]
        assert (result := await client.command("pointbridge/light/averaging", "16"))["status"] == "ok", result
        assert devices["light"].simulator.settings["averaging"] == 16

        for unit_id, name in enumerate(PROFILES, start=2):
            await client.sees(f"pointbridge/{name}/level", quality="good")
            assert (result := await client.command(f"pointbridge/{name}/level", "12.5"))["status"] == "ok", result
            assert await mbpoll(modbus, unit_id, 10, kind="4:float") == ["12.5"]
            await mbpoll(modbus, unit_id, 10, 7.5, kind="4:float")
            await client.sees(f"pointbridge/{name}/level", value=7.5, quality="good")

        await client.sees("pointbridge/mains/availability", "online")
        async with aiohttp.request("GET", f"http://127.0.0.1:{web}/metrics") as metrics:
            assert metrics.status == 200
        outcome = await bridge.stop()

    assert (outcome.status, outcome.out) == (0, "aarch64\n")
    assert "ERROR" not in outcome.err
