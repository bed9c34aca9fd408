"""Adding, changing and removing devices over HTTP."""

import asyncio
import logging
import os

import pytest

from bridge.settings import load_settings, settings_from
from tests.support.modbus import mbpoll
from tests.support.processes import free_port
from tests.support.rig import settled, shown
from tests.web.site import open_site

SETUP = {"setup": True}
UNPLUGGED = {"model": "l420", "port": "/dev/ttyUSB77", "address": 1}


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44", unit_id=4)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "devices.yaml"


def put(site, name, keys, **options):
    return site.ask("PUT", f"/api/setup/devices/{name}", json=keys, **options)


def delete(site, name):
    return site.ask("DELETE", f"/api/setup/devices/{name}")


async def test_a_device_is_added_changed_and_removed_and_each_change_is_logged(rig, relay, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    modbus = free_port()
    site = await open_site(rig, {}, web=SETUP, modbus={"port": modbus})

    def after_a_restart():
        return settings_from({"web": SETUP | {"password": "x"}}, tmp_path).devices

    assert (await put(site, "unit", relay.keys)).status == 200
    await settled(site.device())
    assert await mbpoll(modbus, 4, 10, kind="3:float") == ["68"]
    assert after_a_restart() == {"unit": site.device().config}

    label = 'no: #"ż" *a\n${HOME}'
    assert (await put(site, "unit", relay.keys | {"label": label, "unit_id": None})).status == 200
    assert site.device().label == after_a_restart()["unit"].label == label

    assert (await delete(site, "unit")).status == 200
    assert site.service.hub.devices == after_a_restart() == {}
    assert (await delete(site, "unit")).status == 404
    for done in ("added", "changed", "removed"):
        assert f"web 127.0.0.1 {done} the device unit" in caplog.text


async def test_a_mistake_gets_422_by_its_key_and_changes_nothing(rig, relay, file, tmp_path):
    maps = {100: [{"address": 0, "point": "own.k1_temperature"}]}
    site = await open_site(rig, {"own": relay}, web=SETUP, modbus={"port": free_port(), "maps": maps})
    assert (await put(site, "first", UNPLUGGED)).status == 200
    before, running = file.read_bytes(), dict(site.service.hub.devices)
    (tmp_path / "mine.yaml").write_text("protocol: text\npoints: {a: {ask: A}}")
    other = UNPLUGGED | {"port": "/dev/ttyUSB78"}

    for name, keys, key in [
        ("own", other, "name"),
        ("a+b", other, "name"),
        ("new", other | {"writes": "Service"}, "writes"),
        ("new", other | {"model": str(tmp_path / "mine.yaml")}, "model"),
        ("new", other | {"model": ["l420"]}, "model"),
        ("new", other | {"port": str(file)}, "port"),
        ("new", other | {"port": "/dev/null"}, "port"),
        ("new", other | {"port": "loop://"}, "port"),
        ("new", other | {"port": "socket://127.0.0.1:1?logging=debug"}, "port"),
        ("new", other | {"unit_id": 4}, "unit_id"),
        ("new", other | {"unit_id": 100}, "modbus.maps.100"),
        ("new", other | {"intervall": 1}, "intervall"),
        ("new", other | {"label": "\0"}, "keys"),
        ("new", other | {"label": "\ud800"}, "keys"),
        ("new", other | {"<<": {"writes": "service"}}, "writes"),
        ("<<", other, "name"),
        ("new", UNPLUGGED, "address"),
        ("new", {}, "model"),
        ("first", UNPLUGGED | {"baud": "fast"}, "baud"),
    ]:
        answer = await put(site, name, keys)
        assert (answer.status, [*answer.content.get("mistakes", ())]) == (422, [key]), answer.content
    assert (await put(site, "first", other, headers={"If-None-Match": "*"})).status == 422
    assert (await delete(site, "own")).status == 422
    assert (await put(site, "new", [other])).status == 400
    assert (await put(site, "new", other | {"label": "x" * 5000})).status == 413
    assert (await site.ask("PUT", "/api/setup/devices/new", data='{"a":' * 600 + "1" + "}" * 600)).status == 422

    assert (file.read_bytes(), site.service.hub.devices) == (before, running)


async def test_a_device_that_a_site_map_needs_stays(rig, relay, file):
    site = await open_site(rig, {}, web=SETUP)
    await put(site, "unit", relay.keys)
    await site.service.hub.stop()
    maps = {100: [{"address": 0, "point": "unit.k1_temperature"}]}
    site = await open_site(rig, {}, web=SETUP, modbus={"port": free_port(), "maps": maps})

    for answer in (await delete(site, "unit"), await put(site, "unit", UNPLUGGED)):
        assert answer.status == 422
        assert "modbus.maps.100" in answer.content["error"]
    assert shown(site.device(), "k1_temperature") == (68, "good")


async def test_the_routes_have_the_guards_of_writes(rig, file):
    site = await open_site(rig, {}, web=SETUP | {"read_password": "looking"})
    routes = ["GET ports", "GET models", "GET devices", "POST scan", "PUT devices/new", "DELETE devices/new"]

    for method, path in map(str.split, routes):
        for options, status in [
            ({"password": None}, 401),
            ({"password": "looking"}, 403),
            ({"headers": {"Origin": "http://elsewhere.example"}}, 403),
            ({"headers": {"Host": "elsewhere.example"}}, 421),
        ]:
            assert (await site.ask(method, f"/api/setup/{path}", json=UNPLUGGED, **options)).status == status
    for method, path in map(str.split, [*routes, "POST preview"]):
        answer = await site.ask(method, f"/page/setup/{path}", json=UNPLUGGED, password="looking")
        assert "only reads" in answer.content["error"]
    assert not file.exists()


async def test_without_setup_there_are_no_such_routes(rig, relay):
    site = await open_site(rig, {"unit": relay}, devices_file="devices.yaml")

    assert (await put(site, "new", UNPLUGGED)).status == 404
    assert not (await site.get("/page/state")).content["layout"]["setup"]


async def test_saves_at_the_same_time_are_all_kept(rig):
    site = await open_site(rig, {}, web=SETUP)

    await asyncio.gather(*(put(site, f"m{n}", UNPLUGGED | {"address": n}) for n in range(5)))

    assert len(site.service.hub.devices) == len(site.service.loaded.saved.read().usable) == 5


async def test_a_save_that_fails_on_the_disk_changes_nothing(rig, file, monkeypatch):
    site = await open_site(rig, {}, web=SETUP)
    await put(site, "first", UNPLUGGED)
    before = file.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    answer = await put(site, "second", UNPLUGGED | {"address": 2})

    assert answer.status == 500
    assert "No space left" in answer.content["error"]
    assert (file.read_bytes(), [*site.service.hub.devices], [*file.parent.iterdir()]) == (before, ["first"], [file])


@pytest.mark.parametrize("content", [b"devices: {a: [", b"\xff\x00\xfe" * 9, b"mqtt: {host: a}", b"devices: [a]"])
async def test_a_file_that_cannot_be_read_stops_no_other_device_and_is_not_saved_over(rig, relay, file, content):
    file.write_bytes(content)
    site = await open_site(rig, {"unit": relay}, web=SETUP)

    assert shown(site.device(), "k1_temperature") == (68, "good")
    assert str(file) in (await site.get("/page/state")).content["layout"]["file_failure"]
    assert (await put(site, "new", UNPLUGGED)).status == 409
    assert file.read_bytes() == content


async def test_an_emptied_file_is_warned_of_and_saved_over(rig, file, caplog):
    file.touch()
    site = await open_site(rig, {}, web=SETUP)

    assert f"{file} is empty" in caplog.text
    assert (await put(site, "new", UNPLUGGED)).status == 200


async def test_a_wrong_entry_is_left_out_kept_and_can_be_mended(rig, relay, file, caplog):
    file.write_text("devices:\n  bad: {model: l420, port: /dev/ttyUSB77, address: 1, writes: service}\n  odd: 7")
    site = await open_site(rig, {}, web=SETUP)
    assert "bad does not run: writes: expected none or settings" in caplog.text

    assert (await put(site, "unit", relay.keys)).status == 200
    assert [each["name"] for each in (await site.get("/page/state")).content["layout"]["left_out"]] == ["bad", "odd"]

    assert (await put(site, "bad", UNPLUGGED)).status == 200
    assert (await delete(site, "odd")).status == 200
    assert site.service.hub.devices.keys() == {"bad", "unit"}


async def test_the_users_file_is_not_touched_and_commands_read_both(rig, relay):
    path = rig.config_file({"own": relay}, web=SETUP | {"password": "x"})
    before = path.read_bytes()
    site = await open_site(rig, {"own": relay}, web=SETUP)
    own = site.device("own")

    await put(site, "new", UNPLUGGED)

    assert (path.read_bytes(), [*load_settings(path).devices]) == (before, ["own", "new"])
    assert (site.device("own"), own.outages) == (own, 0)
