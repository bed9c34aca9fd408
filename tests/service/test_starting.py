"""What can go wrong in the first moments of `pointbridge run`."""

import signal
from pathlib import Path

import pytest

from bridge.contract import BridgeError
from bridge.service.twins import without_a_twin
from bridge.settings import settings_from
from tests.support.processes import POINTBRIDGE, free_port, pointbridge, running
from tests.support.waiting import until


async def test_it_outlives_an_early_sighup_and_a_second_bridge_on_its_file_exits(broker, rig):
    watcher = await broker.client("lab/availability")
    config = rig.config_file({"relay": await rig.instrument("rtt44")}, name="lab", mqtt=broker.keys)
    async with running(POINTBRIDGE, "run", "-c", config) as first:
        await until(lambda: "pydantic" in Path(f"/proc/{first.pid}/maps").read_text())  # amid its imports
        first.signal(signal.SIGHUP)
        await first.prints("reloaded")

        second = await pointbridge("run", "-c", config)
        assert second.status == 1
        assert f"already running as lab on {config}, in process {first.pid}" in second.err
        await watcher.sees("lab/availability", "online")
        assert "offline" not in watcher.received("lab/availability")


def test_a_copy_of_the_file_is_a_twin_too_unless_it_has_another_name(tmp_path):
    port = free_port()

    def started(file, name, host):
        keys = {"name": name, "mqtt": {"host": host, "port": port}, "devices": {"a": {"model": "omd601", "port": "a"}}}
        return without_a_twin(settings_from(keys), tmp_path / file)

    with (
        started("a.yaml", "lab", "127.0.0.1"),
        started("a.yaml", "barn", "127.0.0.1"),
        pytest.raises(BridgeError, match=r"same name \(lab\)"),
        started("b.yaml", "lab", "localhost"),
    ):
        pass
