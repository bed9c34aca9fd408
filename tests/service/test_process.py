"""`pointbridge run` as a service manager sees it."""

import asyncio
import signal
import socket
from contextlib import suppress

import pytest

from tests.support.modbus import ModbusException, master
from tests.support.processes import POINTBRIDGE, free_port, need, running
from tests.support.waiting import until


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
async def test_it_reports_ready_feeds_the_watchdog_and_stops_cleanly(rig, stop):
    systemd = rig.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(f"\0{rig.folder}")
    systemd.setblocking(False)
    env = {"NOTIFY_SOCKET": f"@{rig.folder}", "WATCHDOG_USEC": "300000"}
    bridge = await rig.process({"relay": await rig.instrument("rtt44")}, env=env)

    messages = [await asyncio.get_running_loop().sock_recv(systemd, 100) for _ in range(3)]
    bridge.signal(stop)
    outcome = await bridge.wait()

    assert messages == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    assert outcome.status == 0
    assert outcome.err.endswith("stopped\n")


async def test_a_reload_keeps_clients_and_untouched_devices_and_a_bad_file_changes_nothing(rig):
    kept, removed, added = [await rig.instrument("rtt44", unit_id=unit) for unit in (1, 2, 3)]
    modbus = {"port": free_port()}
    bridge = await rig.process({"kept": kept, "removed": removed}, modbus=modbus)
    plc = await rig.enter_async_context(master(modbus["port"]))

    async def has_polled(unit, times):
        with suppress(ModbusException):
            return await plc.read(1, unit=unit) >= [times]

    await until(lambda: has_polled(1, 10))
    config = rig.config_file({"kept": kept, "added": added}, modbus=modbus)
    bridge.signal(signal.SIGHUP)
    await until(lambda: has_polled(3, 1))
    assert await has_polled(1, 10)
    with pytest.raises(ModbusException, match="0A"):
        await plc.read(0, unit=2)

    config.write_text("devices: {kept: {model: rtt55}}")
    bridge.signal(signal.SIGHUP)
    await bridge.prints("not reloaded")
    assert [await plc.read(0, unit=unit) for unit in (1, 3)] == [[1], [1]]
    assert bridge.err.count("device.kept: online") == 1


async def test_it_runs_on_a_read_only_root_and_logs_an_error_on_every_poll_once(rig):
    read_only = (
        need("unshare"),
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount -o remount,ro,bind / && exec "$@"',
        "-",
    )
    async with running(*read_only, "true") as trial:
        if (await trial.wait()).status:
            pytest.skip("this machine allows no mount namespace")
    relay = await rig.instrument("rtt44", timeout=0.02)
    relay.port.silent = True

    async with running(*read_only, POINTBRIDGE, "run", "-c", rig.config_file({"relay": relay})) as bridge:
        await until(lambda: relay.port.received.count(b"\x02") >= 6)
        relay.port.silent = False
        await bridge.prints("relay: online")

    assert bridge.err.partition("relay: online")[0].count("offline") == 1
