import asyncio
import json
import socket

import pytest

from bridge.contract import BridgeError
from bridge.web import api, server
from tests.support.processes import need, run
from tests.support.rig import shown
from tests.support.waiting import polls, until
from tests.web.site import PASSWORD, Stuck, open_site

LOG = "/api/devices/unit/log"


@pytest.fixture
async def meter(rig):
    return await rig.instrument("l420", writes="settings")


@pytest.fixture
async def site(rig, meter):
    return await open_site(rig, {"unit": meter})


@pytest.fixture
async def panel(rig):
    return await rig.instrument("lb706", points=["temperature"], writes="service")


async def test_a_device_has_its_state_and_a_reading_for_each_point(rig):
    relay = await rig.instrument("rtt44", label="Trafo główne")
    site = await open_site(rig, {"Küche {2.5}?": relay}, password=None)

    device = (await site.get("/api/devices/K%C3%BCche%20%7B2.5%7D%3F")).content
    (listed,) = (await site.get("/api/devices")).content

    assert device.keys() == listed.keys()
    points = device.pop("points")
    assert device == {
        "name": "Küche {2.5}?",
        "label": "Trafo główne",
        "model": "rtt44",
        "port": relay.port.name,
        "online": True,
        "error": None,
    }
    assert points["k1_temperature"] | {"time": ""} == {"value": 68, "quality": "good", "time": "", "unit": "°C"}
    assert (points["k5_temperature"]["value"], points["k5_temperature"]["quality"]) == (None, "absent")


async def test_an_offline_device_gives_the_reason_and_no_values_and_takes_no_write(site, meter):
    meter.port.unplug()
    await until(lambda: not site.device().online)

    device = (await site.get("/api/devices/unit")).content
    write = await site.write("averaging", 8)

    assert device["online"] is False
    assert meter.port.name in device["error"]
    assert {(reading["value"], reading["quality"]) for reading in device["points"].values()} == {(None, "offline")}
    assert write.status == 504
    assert "unit is offline" in write.content["error"]


async def test_curl_writes_with_only_a_password_and_a_body(site, meter):
    url = f"{site.url}/api/devices/unit/averaging"

    done = await run(need("curl"), "-s", "--noproxy", "*", "-u", f":{PASSWORD}", "-XPUT", "-d", '{"value": 16}', url)

    assert json.loads(done.out) == {"status": "ok", "value": 16}
    assert meter.simulator.settings["averaging"] == 16
    assert site.device().recent_writes[-1].origin == "web 127.0.0.1"


async def test_a_note_of_the_driver_comes_with_the_answer(rig):
    site = await open_site(rig, {"unit": await rig.instrument("l420", writes="service")})

    answer = await site.write("sonbus_address", 7)

    assert answer.content["value"] == 7
    assert "address" in answer.content["note"]


async def test_each_failure_has_its_status_and_names_its_cause(site, meter):
    meter.simulator.settings = Stuck(meter.simulator.settings)
    for key, value, status, cause in [
        ("averaging", 65, 422, "expected 1 to 64"),
        ("averaging", "many", 422, "expected a number"),
        ("averaging", float("nan"), 422, "expected a number"),
        ("value", 1, 403, "read-only"),
        ("zero_detector", "PRESS", 403, "needs `writes: service`"),
        ("averagin", 1, 404, "did you mean averaging?"),
        ("averaging", 8, 409, "reads back as 6"),
    ]:
        answer = await site.write(key, value)
        assert (answer.status, answer.content["status"]) == (status, "error")
        assert cause in answer.content["error"]
    assert shown(site.device(), "averaging") == (6, "good")


async def test_unknown_devices_routes_and_methods_are_errors_in_json(site):
    assert (await site.get("/api/devices/nope"))[:2] == (404, {"status": "error", "error": "there is no device 'nope'"})
    assert (await site.get("/nope"))[:2] == (404, {"status": "error", "error": "not found"})
    assert (await site.get(LOG))[:2] == (404, {"status": "error", "error": "the L-420 keeps no log"})
    posted = await site.ask("POST", "/api/devices/unit/averaging", json={"value": 8})
    assert (posted.status, posted.headers["Allow"]) == (405, "PUT")


async def test_a_bad_body_is_explained_and_the_next_write_works(site):
    bodies = [b"", b"8", b"{", b"\xff\xfe\xfd", b"[" * 4000, b'{"value": null}', b'{"value": [8]}', b'{"val": 8}']
    for body in bodies:
        answer = await site.ask("PUT", "/api/devices/unit/averaging", data=body)
        assert (answer.status, answer.content["error"][:13]) == (400, "expected JSON")

    assert (await site.write("averaging", "8" * 5000)).status == 413
    assert not site.device().recent_writes
    assert (await site.write("averaging", "8")).content == {"status": "ok", "value": 8}


async def test_a_body_that_never_ends_is_given_up(site, monkeypatch):
    monkeypatch.setattr(api, "BODY_WITHIN", 0.05)

    async def unfinished():
        yield b'{"value":'
        await asyncio.Future()

    assert (await site.ask("PUT", "/api/devices/unit/averaging", data=unfinished())).status == 408


async def test_a_secret_appears_in_no_answer(rig, panel):
    site = await open_site(rig, {"unit": panel})

    written = await site.write("sim_pin", "4729")
    activity = (await site.get("/page/state?device=unit&tab=activity")).content

    assert written.content == {"status": "ok", "value": None}
    assert activity["writes"][0]["new"] == "***"
    assert activity["devices"][0]["points"]["sim_pin"]["value"] is None
    assert any("bytes" not in frame for frame in activity["frames"])
    assert not any("4729" in frame.get("text", "") for frame in activity["frames"])


async def test_the_log_streams_progress_and_then_the_records_with_the_damaged_pages(rig, panel):
    panel.simulator.logger.unreadable = {1}
    site = await open_site(rig, {"unit": panel})

    *progress, last = map(json.loads, (await site.get(LOG)).content.splitlines())

    assert progress == sorted(progress, key=lambda line: line["done"])
    assert progress[-1] == {"done": 64, "pages": 64}
    heading, *rows = last["csv"].splitlines()
    assert heading.startswith("time,temperature,")
    assert len(rows) == last["records"] > 0
    assert list(last["damaged"]) == ["1"]


async def test_one_download_runs_at_a_time_and_it_ends_when_its_client_leaves(rig, panel):
    site = await open_site(rig, {"unit": panel})
    panel.port.paced = True

    async with site.open("GET", LOG) as first:
        await first.content.readline()
        second = await site.get(LOG)
        first.close()

    async def accepted():
        async with site.open("GET", LOG) as third:
            return third.status == 200

    assert second.status == 503
    assert "being downloaded already" in second.content["error"]
    await until(accepted)
    await polls(site.device(), 2)
    panel.port.received.clear()
    await polls(site.device(), 2)
    assert b"\n041" not in b"\n" + panel.port.received


async def test_losing_the_instrument_ends_the_log_with_an_error(rig, panel):
    site = await open_site(rig, {"unit": panel})
    panel.port.paced = True

    async with site.open("GET", LOG) as response:
        await response.content.readline()
        panel.port.unplug()
        last = json.loads((await response.text()).splitlines()[-1])

    assert list(last) == ["error"]
    assert panel.port.name in last["error"]


async def test_a_taken_port_is_explained(rig, meter):
    with socket.create_server(("127.0.0.1", 0)) as holder, pytest.raises(BridgeError, match=r"web .* port is taken"):
        await rig.bridge({"unit": meter}, web={"port": holder.getsockname()[1]})


async def test_silent_connections_make_way_for_a_newcomer(site, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 1)
    reader, writer = await asyncio.open_connection("127.0.0.1", site.port)
    await polls(site.device())

    assert (await site.get("/healthz")).status == 200
    assert await reader.read() == b""
    writer.close()
