"""The unit, as far as it can be checked without a running systemd."""

import asyncio
import json
import shutil
import signal
import socket
import sys
from pathlib import Path

import pytest

from bridge.settings import load_settings
from bridge.settings.snippets import devices_snippet
from tests.support.processes import POINTBRIDGE, ROOT, free_port, need, run, running

UNIT = ROOT / "deploy/systemd/pointbridge.service"
HIGHEST_EXPOSURE = 25  # of 100; systemd calls up to 49 "OK"
READ_CLOCK_STATE = "import ctypes; print(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) >= 0)"


def setting(key):
    return [line.partition("=")[2] for line in UNIT.read_text().splitlines() if line.startswith(f"{key}=")]


async def calls_in(names):
    calls = {name for name in names if not name.startswith("@")}
    for group in set(names) - calls:
        members = (await run(need("systemd-analyze"), "syscall-filter", group)).out.splitlines()[1:]
        calls |= await calls_in([name for name in map(str.strip, members) if name and not name.startswith("#")])
    return calls


async def filtered(filters):
    """The start of a command that runs under these values of SystemCallFilter=."""
    allowed = set()
    for names in filters:
        calls = await calls_in(names.removeprefix("~").split())
        allowed = allowed - calls if names.startswith("~") else allowed | calls
    return sys.executable, Path(__file__).with_name("allow_calls.py"), ",".join(allowed)


@pytest.fixture
def config(tmp_path):
    """The shipped start of a configuration, to which devices are added."""

    def write(**devices):
        path = tmp_path / "pointbridge.yaml"
        path.write_text(UNIT.with_suffix(".yaml").read_text() + devices_snippet(devices))
        return path

    return write


async def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/pointbridge/bin/pointbridge", POINTBRIDGE))
    assert await run(need("systemd-analyze"), "verify", "--man=no", unit) == (0, "", "")


async def test_systemd_rates_the_unit_as_hardened():
    outcome = await run(need("systemd-analyze"), "security", "--offline=yes", f"--threshold={HIGHEST_EXPOSURE}", UNIT)
    assert outcome.status == 0, outcome.out + outcome.err


async def test_the_state_of_the_clock_can_be_read_but_not_changed():
    probe = (sys.executable, "-c", READ_CLOCK_STATE)
    assert (await run(*await filtered(["@system-service"]), *probe)).out == "False\n"
    assert (await run(*await filtered(setting("SystemCallFilter")), *probe)).out == "True\n"
    assert not setting("ProtectClock")
    assert setting("CapabilityBoundingSet") == ["CAP_NET_BIND_SERVICE"]


def test_the_shipped_configuration_keeps_history_where_the_unit_may_write(config):
    settings = load_settings(config(relay={"model": "rtt44", "port": "/dev/ttyUSB0", "address": "02309"}))
    assert settings.history.path.parent == Path("/var/lib", *setting("StateDirectory"))


def test_the_first_start_keeps_the_pages_devices_there_too(tmp_path):
    (tmp_path / "web-password").write_text("chosen\n")
    settings = load_settings(Path(shutil.copy(UNIT.with_name("first-start.yaml"), tmp_path)))
    assert settings.web.setup
    assert settings.devices_file.parent == settings.history.path.parent == Path("/var/lib", *setting("StateDirectory"))


async def test_the_bridge_does_all_that_the_unit_expects_within_its_system_calls(rig, config, tmp_path):
    relay = await rig.instrument("rtt44")
    path = config(relay=relay.keys)
    manager = rig.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(str(tmp_path / "notify"))
    manager.setblocking(False)
    env = {"NOTIFY_SOCKET": manager.getsockname(), "POINTBRIDGE_HISTORY__PATH": str(tmp_path / "history.db")}
    for section in ("MODBUS", "WEB"):
        env |= {f"POINTBRIDGE_{section}__HOST": "127.0.0.1", f"POINTBRIDGE_{section}__PORT": str(free_port())}
    command = (*await filtered(setting("SystemCallFilter")), POINTBRIDGE)

    async with running(*command, "run", "-c", path, env=env) as bridge:
        await bridge.prints("is running")
        for expected in (b"READY=1", b"WATCHDOG=1"):
            assert await asyncio.wait_for(asyncio.get_running_loop().sock_recv(manager, 64), 60) == expected
        readings = json.loads((await run(*command, "read", "-c", path, "relay", "--json", env=env)).out)
        assert readings["k1_temperature"]["quality"] == "good"
        bridge.signal(signal.SIGHUP)
        await bridge.prints("reloaded")
        outcome = await bridge.stop()
    assert outcome.status == 0
    assert "ERROR" not in outcome.err
