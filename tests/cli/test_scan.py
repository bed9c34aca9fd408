import json
from pathlib import Path

import pytest
import yaml
from serial.tools.list_ports_common import ListPortInfo

from bridge.cli.scan import list_ports, scan
from bridge.scanning import plan_scan, scan_port
from bridge.settings import find_adapter, installed_models, known_models, load_settings
from tests.support.processes import pointbridge

ADAPTERS = [find_adapter(model) for model in installed_models()]


@pytest.mark.parametrize(
    ("model", "keys", "given", "address"),
    [
        ("lb706", {}, None, None),
        ("l420", {"address": 300}, None, 300),
        ("omd601", {"address": 7}, "07", 7),
        ("omd601", {"address": 7, "protocol": "messbus"}, "7", 7),
        ("rtt44", {"address": "02309"}, "2309", "02309"),
    ],
)
async def test_each_model_is_found(rig, model, keys, given, address):
    port = (await rig.instrument(model, **keys)).port
    rounds = plan_scan(ADAPTERS, port.name, address=given, timeout=0.3, every_rate=False)

    (found,) = await scan_port(rounds, to_the_end=False, progress=lambda done, total: None, tracer=None)

    assert found.items() >= {**keys, "model": model, "baud": 9600, "address": address}.items()


def test_factory_rates_come_first_and_fit_in_twenty_seconds():
    usual, whole = (plan_scan(ADAPTERS, "port", address=None, timeout=0.2, every_rate=each) for each in (False, True))

    assert whole[: len(usual)] == usual
    assert {candidates[0].options.baud for candidates in whole} >= {600, 115200}
    assert sum(map(len, usual)) * 0.25 < 20


async def test_a_bus_is_printed_as_configuration_and_no_setting_is_touched(rig):
    port = await rig.port(rig.simulator("omd601", address=3), rig.simulator("omd601", address=31))

    outcome = await pointbridge("scan", port.name, "--timeout", "0.1")

    (rig.folder / "pasted.yaml").write_text(outcome.out)
    devices = load_settings(rig.folder / "pasted.yaml").devices.values()
    assert [(each.adapter.model, each.options.address) for each in devices] == [("omd601", 3), ("omd601", 31)]
    assert {request.rpartition(b"#")[2][2:] for request in bytes(port.received).split(b"\r") if b"#" in request} <= {
        b"",
        b"1X",
        b"1Y",
    }


async def test_finding_nothing_says_what_to_try(rig):
    outcome = await pointbridge("scan", (await rig.port()).name, "--json", "--timeout", "0.01")
    assert (outcome.status, json.loads(outcome.out)) == (1, [])
    assert "--all" in outcome.err
    assert "RTT44 answers only when --address" in outcome.err


def test_ports_are_listed_by_their_stable_names(tmp_path):
    (tmp_path / "usb-FTDI_FT232R-if00-port0").symlink_to("/dev/ttyUSB7")
    assert list_ports(tmp_path)[f"{tmp_path}/usb-FTDI_FT232R-if00-port0"] == "/dev/ttyUSB7"


def test_the_list_of_ports_has_a_heading_and_words(monkeypatch, capsys):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [ListPortInfo("/dev/ttyS0")])
    monkeypatch.setattr("bridge.cli.scan.list_ports", lambda: list_ports(Path("/nowhere")))
    scan()
    assert capsys.readouterr().out.splitlines()[:2] == [
        "Serial ports on this machine:",
        "  /dev/ttyS0  a built-in port",
    ]


@pytest.mark.parametrize(("model", "address"), [("omd601", "0"), ("rtt44", "2309")])
async def test_a_units_serial_number_is_printed_as_a_key_that_lets_it_in(rig, model, address):
    instrument = await rig.instrument(model)
    outcome = await pointbridge("scan", instrument.port.name, "--model", model, "--address", address, "--timeout", "1")

    (keys,) = yaml.safe_load(outcome.out)["devices"].values()

    device = (await rig.worker(instrument._replace(keys=keys))).device
    assert keys["serial_number"] == device.identity["serial_number"]


async def test_every_model_is_listed():
    listed = json.loads((await pointbridge("models", "--json")).out)
    assert [row["model"] for row in listed] == known_models()
    assert {
        "model": "pzem004t",
        "maker": "Peacefair",
        "name": "PZEM-004T v3",
        "protocol": "modbus",
        "points": 10,
    } in listed
