"""The lists, the scan and the preview."""

import json
from enum import Enum
from typing import Annotated, Literal

import pytest
from pydantic import Field

from bridge.contract import Duration, Options
from bridge.settings import known_models
from bridge.web.setup import forms, trials
from tests.support.rig import QUICK, settled, shown
from tests.web.site import open_site

SETUP = {"setup": True}


@pytest.fixture(autouse=True)
def _quick_previews(monkeypatch):
    monkeypatch.setattr(trials, "PREVIEW_PERIOD", 0.02)


async def scan(site, **keys):
    answer = await site.ask("POST", "/api/setup/scan", json=keys)
    return [json.loads(line) for line in answer.content.splitlines()] if answer.status == 200 else answer


async def first_value(response, key):
    while True:
        reading = json.loads(await response.content.readline())["device"]["points"][key]
        if reading["quality"] == "good":
            return reading["value"]


async def test_every_model_has_a_form_and_a_port_names_its_devices(rig):
    relay = await rig.instrument("rtt44")
    site = await open_site(rig, {"unit": relay}, web=SETUP)

    models = {model["model"]: model for model in (await site.get("/api/setup/models")).content}
    options = {option["key"]: option for option in models["omd601"]["options"]}

    assert [name for name, model in models.items() if "options" in model] == known_models()
    assert options["address"].items() >= {"type": "number", "minimum": 0, "maximum": 31, "own": True}.items()
    assert options["protocol"]["choices"] == ["ascii", "messbus", "messbus_stream"]
    assert options["customize"]["values"]["type"] == "section"
    assert {"port": relay.port.name, "description": "", "devices": ["unit"]} in (
        await site.get("/api/setup/ports")
    ).content


def test_a_third_partys_options_get_a_form(monkeypatch):
    class Theirs(Options):
        gain: Literal[1, 10] = 1
        side: Enum("Side", {"L": "left", "R": "right"}) | None = None
        settle: Annotated[Duration, Field(title="Settling time", description="After a step.")] = 2.0
        either: int | str

    adapter = forms.find_adapter("l420")
    monkeypatch.setattr(forms, "known_models", lambda: ["theirs"])
    monkeypatch.setattr(forms, "find_adapter", lambda _: type(adapter)(**vars(adapter) | {"options": Theirs}))

    (model,) = forms.describe_models()

    gain, side, settle, either = (option for option in model["options"] if option["own"])
    assert (gain["choices"], gain["default"], side["choices"]) == ([1, 10], 1, ["left", "right"])
    assert (settle["type"], settle["title"], settle["hint"]) == ("duration", "Settling time", "After a step.")
    assert (either["type"], either["required"]) == ("text", True)


async def test_a_scan_reports_its_progress_and_its_find_can_be_saved(rig):
    meter = await rig.instrument("l420", address=7)
    site = await open_site(rig, {}, web=SETUP)

    *progress, outcome = await scan(site, port=meter.port.name, model="l420", timeout=1)

    (found,) = outcome["found"]
    assert progress[-1] == {"done": 1, "total": 1, "so_far": [found]}
    assert (found["model"], found["address"]) == ("l420", 7)
    assert (await site.ask("PUT", "/api/setup/devices/unit", json=found | QUICK)).status == 200
    await settled(site.device())


async def test_only_a_serial_port_is_scanned_and_only_for_known_models(rig, tmp_path):
    site = await open_site(rig, {}, web=SETUP)
    (victim := tmp_path / "notes.txt").write_text("mine")

    for keys in ({"port": str(victim)}, {"port": ""}, {"port": 7}, {}, {"port": "/dev/ttyUSB77", "model": "a.yaml"}):
        assert (await scan(site, **keys)).status == 422, keys
    assert "does not exist" in (await scan(site, port="/dev/ttyUSB77"))[-1]["error"]
    assert victim.read_text() == "mine"


async def test_a_bus_is_scanned_and_previewed_in_turns_with_its_running_unit(rig):
    port = await rig.port(rig.simulator("omd601", address=1), rig.simulator("omd601", address=2))
    keys = {"model": "omd601", "port": port.name, **QUICK}
    site = await open_site(rig, {"unit": keys | {"address": 1}}, web=SETUP)
    before = shown(site.device(), "value")

    found = (await scan(site, port=port.name, model="omd601", address=2, timeout=1))[-1]["found"]
    async with site.open("POST", "/page/setup/preview", json=keys | {"address": 2}) as preview:
        assert await first_value(preview, "value") == before[0]
    refusal = await scan(site, port=port.name, model="omd601", address=1)

    assert [each["address"] for each in found] == [2]
    assert (refusal.status, "in use by unit" in refusal.content["error"]) == (503, True)
    assert (shown(site.device(), "value"), site.device().outages) == (before, 0)


async def test_a_port_that_a_device_needs_to_itself_is_refused_with_the_reason(rig):
    panel = await rig.instrument("lb706", points=["temperature"])
    site = await open_site(rig, {"unit": panel}, web=SETUP)

    refusal = await scan(site, port=panel.port.name)

    assert refusal.status == 503
    assert "in use by unit, which has no bus address" in refusal.content["error"]


async def test_a_preview_is_seen_by_no_output_writes_nothing_and_gives_way_to_the_save(rig):
    panel = await rig.instrument("lb706", writes="settings", sync_clock=True, points=["temperature"])
    site = await open_site(rig, {}, web=SETUP)
    tried, trying = [], site.service.hub.trying
    site.service.hub.trying = lambda config: tried.append(config.options) or trying(config)

    async with site.open("POST", "/page/setup/preview", json=panel.keys) as preview:
        value = await first_value(preview, "temperature")
        assert (await site.get("/api/devices")).content == []
        await site.ask("PUT", "/api/setup/devices/unit", json=panel.keys)
        assert "was needed for" in json.loads((await preview.text()).splitlines()[-1])["error"]

    assert [(options.writes, options.sync_clock) for options in tried] == [("none", False)]
    await settled(site.device())
    assert shown(site.device(), "temperature") == (value, "good")


async def test_a_second_meter_is_found_on_a_running_modbus_line(rig):
    port = await rig.port(rig.simulator("pzem004t", address=1), rig.simulator("pzem004t", address=2))
    site = await open_site(rig, {"unit": {"model": "pzem004t", "port": port.name, **QUICK}}, web=SETUP)

    (found,) = (await scan(site, port=port.name, address=2, timeout=1))[-1]["found"]

    assert (found["model"], found["address"], site.device().outages) == ("pzem004t", 2, 0)
