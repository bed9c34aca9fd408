"""`socket://` and `rfc2217://`, against a real ser2net."""

import signal
from contextlib import asynccontextmanager

import pytest

from tests.support.processes import free_port, need, running
from tests.support.rig import shown
from tests.support.waiting import until

ACCEPTERS = {"socket": "tcp", "rfc2217": "telnet(rfc2217),tcp"}


@asynccontextmanager
async def ser2net(folder, scheme, tcp_port, terminal):
    config = folder / "ser2net.yaml"
    config.write_text(
        "connection: &relay\n"
        f"  accepter: {ACCEPTERS[scheme]},127.0.0.1,{tcp_port}\n"
        f"  connector: serialdev(nouucplock),{terminal},9600n81,local\n"
        "  options: {kickolduser: true}\n"
    )
    async with running(need("ser2net"), "-n", "-c", config, "-P", folder / "ser2net.pid") as process:
        try:
            yield process
        finally:
            process.signal(signal.SIGCONT)


@pytest.mark.parametrize("scheme", ACCEPTERS)
async def test_a_serial_server_that_restarts_and_then_hangs(rig, scheme, monkeypatch):
    monkeypatch.setattr("bridge.ports.port.SILENCE_BEFORE_REOPENING", 0.5)
    relay, tcp_port = await rig.instrument("rtt44", timeout=0.3), free_port()
    remote = relay.keys | {"port": f"{scheme}://127.0.0.1:{tcp_port}"}
    devices = (await rig.bridge({"remote": remote, "local": await rig.instrument("rtt44")})).hub.devices

    async with ser2net(rig.folder, scheme, tcp_port, relay.port.name):
        await until(lambda: shown(devices["remote"], "k1_temperature") == (68, "good"))
    await until(lambda: shown(devices["remote"], "k1_temperature") == (None, "offline"))

    async with ser2net(rig.folder, scheme, tcp_port, relay.port.name) as server:
        await until(lambda: devices["remote"].online)

        server.signal(signal.SIGSTOP)
        await until(lambda: not devices["remote"].online)
        failures = devices["remote"].statistics.errors.total()
        await until(lambda: devices["remote"].statistics.errors.total() >= failures + 2)
        relay.simulator.channels[0].temperature = 99
        server.signal(signal.SIGCONT)

        await until(lambda: shown(devices["remote"], "k1_temperature") == (99, "good"), timeout=40)
    assert (devices["local"].online, devices["local"].outages) == (True, 0)
