import asyncio

import pytest

from bridge.contract import BridgeError
from bridge.devices import Output
from bridge.settings import settings_from
from tests.support.waiting import polls, until


class Fragile(Output):
    """Fails in whichever way `flaws` names."""

    def __init__(self, flaws):
        self.flaws = flaws
        self.polls = 0
        self.broken = asyncio.Event()

    async def run(self, ready):
        if "start" in self.flaws:
            raise BridgeError("the port is taken")
        ready()
        await self.broken.wait()
        raise RuntimeError("a bug in run")

    def on_poll(self, device):
        self.polls += 1
        if "hook" in self.flaws:
            raise RuntimeError("a bug in a hook")


@pytest.fixture
def flaws(monkeypatch):
    flaws = set()
    outputs = [("fragile", lambda: Fragile(flaws)), ("sound", lambda: Fragile(()))]
    monkeypatch.setattr("bridge.service.service.configured_outputs", lambda settings, hub: outputs)
    monkeypatch.setattr("bridge.service.supervisor.FIRST_PAUSE", 0.01)
    return flaws


async def test_an_output_that_raises_is_built_again_and_the_rest_goes_on(rig, flaws, caplog):
    hub = (await rig.bridge({"relay": await rig.instrument("rtt44")})).hub
    first, sound = hub.outputs["fragile"], hub.outputs["sound"]

    first.broken.set()

    await until(lambda: hub.outputs.get("fragile", first) is not first and hub.outputs["fragile"].polls)
    assert "a bug in run" in caplog.text
    assert (hub.outputs["sound"], sound.polls, hub.problems()) == (sound, hub.devices["relay"].statistics.polls, [])


async def test_an_output_that_keeps_failing_makes_the_bridge_unhealthy(rig, flaws):
    hub = (await rig.bridge({"relay": await rig.instrument("rtt44")})).hub

    flaws.add("hook")

    assert await until(hub.problems) == ["fragile keeps failing"]
    await polls(hub.devices["relay"])
    assert hub.devices["relay"].outages == 0


async def test_an_output_that_cannot_start_ends_the_bridge_before_any_poll(rig, flaws):
    relay = await rig.instrument("rtt44")
    flaws.add("start")
    with pytest.raises(BridgeError, match="taken"):
        await rig.bridge({"relay": relay})
    assert relay.port.received == b""


async def test_a_stop_in_the_middle_of_a_reload_still_tidies_the_instrument(rig):
    panel = await rig.instrument("lb706", autosend=True)
    service = await rig.bridge({"panel": panel})
    await until(lambda: panel.simulator.autosend)
    other = {"model": "rtt44", "port": str(rig.folder / "nothing"), "address": 1}

    reload = asyncio.create_task(service.reload(settings_from({"devices": {"other": other}})))
    await asyncio.sleep(0)
    reload.cancel()
    await service.hub.stop()

    assert (panel.simulator.autosend, service.hub.ports) == (0, [])
