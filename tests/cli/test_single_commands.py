"""`check`, `read`, `write` and `simulate`, as installed."""

import json

import pytest
import yaml

from bridge.simulation import Replay
from tests.support.processes import POINTBRIDGE, free_port, pointbridge, running
from tests.support.waiting import until

COUNTER = {"points": ["value", "limit_1"], "writes": "settings"}


async def test_check_prints_the_devices_as_understood_and_no_password(rig):
    relay = {"model": "RTT-44", "port": "/dev/none", "address": 2309, "interval": "500 ms", "label": "Główny"}
    outcome = await pointbridge(
        "check", "-c", rig.config_file({"relay": relay}, web={"password": "hunter2"}), env={"PYTHONIOENCODING": "ascii"}
    )

    understood = yaml.load(outcome.out, yaml.BaseLoader)["devices"]["relay"]
    assert outcome.status == 0
    assert understood.items() >= {"model": "rtt44", "address": "02309", "interval": "0.5", "label": "Główny"}.items()
    assert "hunter2" not in outcome.out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["check", "-c", "missing.yaml"], 2, "missing.yaml: cannot read it"),
        (["read", "countr"], 2, "did you mean counter?"),
        (["write", "counter", "display_text"], 2, "needs a value"),
        (["write", "counter", "limit_1", "10000"], 1, "out of range"),
        (["log", "counter", "-o", "log.csv"], 2, "keeps none"),
    ],
)
async def test_a_mistake_gets_a_message_and_sends_nothing(rig, arguments, status, message):
    counter = await rig.instrument("omd601", **COUNTER)
    command, *rest = arguments

    outcome = await pointbridge(command, "-c", rig.config_file({"counter": counter}), *rest, cwd=rig.folder)

    assert (outcome.status, counter.port.received) == (status, b"")
    assert message in outcome.err
    assert len(outcome.err.splitlines()) == 1


async def test_write_then_read(rig):
    config = rig.config_file({"counter": await rig.instrument("omd601", **COUNTER)})

    written = await pointbridge("write", "-c", config, "counter", "limit_1", "-21,5")
    read = await pointbridge("read", "-c", config, "counter", "--json")

    assert written == (0, "ok: limit_1 = -21.5\n", "")
    assert json.loads(read.out)["limit_1"].items() >= {"value": -21.5, "quality": "good"}.items()


async def test_a_silent_instrument_is_a_failure(rig):
    relay = await rig.instrument("rtt44", timeout=0.02)
    relay.port.silent = True
    outcome = await pointbridge("read", "-c", rig.config_file({"relay": relay}), "relay")
    assert (outcome.status, outcome.out) == (1, "")
    assert outcome.err.startswith("error: no answer. Check")


async def test_a_trace_can_be_replayed_as_an_instrument(rig):
    panel = await rig.instrument("lb706")
    first = await pointbridge("read", "-c", rig.config_file({"panel": panel}), "panel", "--json", "--trace")

    panel.port.simulators = [Replay(panel.simulator.options, first.err)]
    second = await pointbridge("read", "-c", rig.folder / "pointbridge.yaml", "panel", "--json")

    recorded, replayed = (
        {key: reading["value"] for key, reading in json.loads(outcome.out).items() if "offset" not in key}
        for outcome in (first, second)
    )
    assert "|020A01F3..|" in first.err
    assert recorded["temperature"] is not None
    assert replayed == recorded


@pytest.mark.parametrize("where", [[], ["--tcp", "0"]], ids=["terminal", "tcp"])
async def test_simulate_prints_a_configuration_that_works(rig, where):
    async with running(POINTBRIDGE, "simulate", "rtt44", "--option", "address=00042", *where) as simulator:
        await until(lambda: simulator.out.endswith("}\n"))
        (rig.folder / "pasted.yaml").write_text(simulator.out)
        outcome = await pointbridge("read", "-c", rig.folder / "pasted.yaml", "rtt44")
        assert (await simulator.stop()).status == 0

    assert outcome.out.splitlines()[-1].split() == ["serial_number", "good", '"00042"']


async def test_commands_go_through_the_bridge_that_holds_the_port(rig):
    devices = {"Küche 2.5": await rig.instrument("omd601", **COUNTER)}
    sections = {"web": {"port": free_port(), "password": "hasło"}}
    device = (await rig.bridge(devices, **sections)).hub.devices["Küche 2.5"]
    await until(lambda: device.online)
    config = rig.config_file(devices, **sections)

    written = await pointbridge("write", "-c", config, "Küche 2.5", "limit_1", "12")
    read = await pointbridge("read", "-c", config, "Küche 2.5", "--json")
    refused = await pointbridge("read", "-c", rig.config_file(devices), "Küche 2.5")

    assert written.status == 0, written.err
    assert json.loads(read.out)["limit_1"]["value"] == 12
    assert (refused.status, device.outages) == (1, 0)
    assert "is in use by" in refused.err
