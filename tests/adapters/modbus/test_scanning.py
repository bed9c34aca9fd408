import copy
import os
from enum import Enum

import pytest

from adapters.modbus import finder, pdu
from adapters.modbus.framing import rtu_frame, tcp_frame
from bridge.scanning import plan_scan, scan_port
from bridge.settings import installed_models, load_settings
from bridge.settings.catalogue import adapters_to_scan
from bridge.simulation import SimulatedServer
from tests.support.libmodbus import libmodbus_unit
from tests.support.processes import pointbridge

READS = {"01", "02", "03", "04", "11", "2b"}


@pytest.fixture(autouse=True)
def _no_pause(monkeypatch):
    monkeypatch.setattr(finder, "RECOVERY", 0)


@pytest.fixture
def few_addresses(monkeypatch):
    monkeypatch.setattr(finder, "ADDRESSES", (1, 2, 3, 4))
    monkeypatch.setattr(finder, "TCP_ADDRESSES", (1, 255, 0))
    monkeypatch.setattr(finder, "LIKELY_ADDRESSES", 2)
    monkeypatch.setattr(finder, "OTHER_FACTORY_SETTINGS", ())


async def scan(port, model="modbus", *, address=None, timeout=0.25, every_rate=False):
    rounds = plan_scan(adapters_to_scan(port, model), port, address=address, timeout=timeout, every_rate=every_rate)
    return await scan_port(rounds, to_the_end=every_rate, progress=lambda done, total: None, tracer=None)


@pytest.mark.parametrize("model", ["pzem004t", "sdm120", "sdm230", "sdm630", "xy_md02", "epever_tracer"])
async def test_a_shipped_model_is_told_by_its_values_and_only_read(idle_bench, model):
    unit = await idle_bench(model, address=7)

    (found,) = await scan(unit.port.name, address="7", timeout=1)

    assert found.items() >= {"model": model, "address": 7, "baud": 9600}.items()
    assert {asked[:2] for asked in unit.asked} <= READS


async def test_a_slow_unit_is_told_too(rig):
    port = await rig.port(rig.simulator("sdm120"), paced=True)  # at 2400 baud, as behind a gateway
    assert [keys["model"] for keys in await scan(port.name, address="1")] == ["sdm120"]


async def test_the_whole_bus_is_swept_once_a_unit_has_answered(rig, few_addresses):
    port = await rig.port(rig.simulator("xy_md02", address=1), rig.simulator("relay_board", address=4))

    found = await scan(port.name)

    assert [(keys["model"], keys["address"]) for keys in found] == [("xy_md02", 1), (None, 4)]
    assert "It has coil 0 to 7." in found[1]["about"]


async def test_a_unit_says_who_made_it_and_that_stays_text(idle_bench):
    unit = await idle_bench("relay_board")
    objects = b"\x00\x04Acme\x01\x08R8\nport:\x02\x041.\x1b2"
    unit.override = lambda asked: b"\x2b\x0e\x01\x01\0\0\3" + objects if asked[0] == 0x2B else None

    outcome = await pointbridge("scan", unit.port.name, "--model", "modbus", "--address", "1", "--timeout", "1")

    comment, *configuration = outcome.out.splitlines()
    assert comment.startswith("# unit_1: A Modbus unit")
    assert 'It calls itself "Acme R8 port: 1. 2".' in comment
    assert "model: unit_1.yaml" in configuration[1]


async def test_a_tcp_server_that_takes_any_address_is_found_once(rig):
    unit = await libmodbus_unit(rig, "tcp")

    (found,) = await scan(unit.keys["port"], timeout=2)

    assert found.items() >= {"model": None, "framing": "tcp", "address": 1}.items()
    assert "LMB" in found["about"]
    assert not any([*unit.holding, *unit.coil])


async def test_a_unit_that_other_models_probes_have_confused_is_given_time(rig, monkeypatch):
    monkeypatch.undo()
    unit = await libmodbus_unit(rig, "rtu")
    with open(os.open(unit.keys["port"], os.O_WRONLY | os.O_NOCTTY), "wb") as line:  # noqa: ASYNC230
        line.write(b"#001X\r\x01")

    (found,) = await scan(unit.keys["port"], address="1", timeout=0.1)

    assert (found["baud"], "LMB" in found["about"]) == (9600, True)


async def test_what_is_printed_can_be_pasted(rig):
    async with SimulatedServer(rig.simulator("sdm120", framing="tcp", address=3)) as server:
        outcome = await pointbridge("scan", server.name, "--model", "sdm120", "--address", "3", "--timeout", "0.3")

    (rig.folder / "pasted.yaml").write_text(outcome.out)
    (device,) = load_settings(rig.folder / "pasted.yaml").devices.values()
    assert (device.adapter.model, device.options.framing, device.options.address) == ("sdm120", "tcp", 3)


@pytest.mark.parametrize("to_the_end", [False, True])
async def test_no_modbus_is_sent_once_one_of_our_models_has_answered(rig, to_the_end):
    meter = rig.simulator("pzem004t")
    port = await rig.port(rig.simulator("lb706"), meter)
    rounds = plan_scan(adapters_to_scan(port.name), port.name, address=None, timeout=1, every_rate=False)
    kinds = [each[0].probe.last_resort for each in rounds]
    rounds = [each for each in rounds if each[0].adapter.model == "lb706" or each[0].probe.last_resort]

    found = await scan_port(rounds, to_the_end=to_the_end, progress=lambda done, total: None, tracer=None)

    assert kinds == sorted(kinds)
    assert [keys["model"] for keys in found] == ["lb706"]
    assert rtu_frame(1, finder.QUESTIONS[0].request.pdu) not in port.received


def state(thing):
    """All that a simulator holds, but for the bytes that its parsers have yet to make sense of."""
    if isinstance(thing, dict):
        return {key: state(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [state(item) for item in thing]
    if hasattr(thing, "feed") or callable(thing):
        return None
    return (
        state(vars(thing))
        if type(thing).__module__.startswith("adapters.") and hasattr(thing, "__dict__") and not isinstance(thing, Enum)
        else copy.copy(thing)
    )


@pytest.mark.parametrize(
    ("model", "keys"),
    [*((model, {}) for model in installed_models()), ("omd601", {"protocol": "messbus"}), ("pzem004t", {})],
)
def test_no_simulator_changes_state(rig, model, keys):
    simulator = rig.simulator(model, **keys)
    before = state(simulator)
    requests = [*(span.request for span in finder.QUESTIONS), pdu.READ_IDENTIFICATION, pdu.REPORT_SERVER_ID]

    for address in finder.ADDRESSES:
        for request in requests:
            simulator.receive(rtu_frame(address, request.pdu))
            simulator.receive(tcp_frame(address, address, request.pdu))

    assert state(simulator) == before
