import csv

import pytest

from bridge.settings import settings_from
from bridge.web import trends
from tests.support.processes import free_port
from tests.support.waiting import polls, until
from tests.web.site import open_site

TRENDS = "/page/devices/unit/trends?seconds=900"


@pytest.fixture
async def relay(rig):
    return await rig.instrument("rtt44", unit_id=1)


async def plotted(site):
    return [value for _, value in (await site.get(TRENDS)).content["series"]["k1_temperature"]]


async def test_the_layout_comes_again_only_after_it_has_changed(rig, relay):
    site = await open_site(rig, {"unit": relay})
    again = f"/page/state?revision={(await site.get('/page/state')).content['revision'].replace(' ', '%20')}"
    assert "layout" not in (await site.get(again)).content

    await site.service.hub.apply(settings_from({"devices": {"renamed": relay.keys}}).devices)

    assert [device["name"] for device in (await site.get(again)).content["layout"]["devices"]] == ["renamed"]


async def test_the_registers_show_their_words_in_the_configured_order(rig, relay):
    site = await open_site(rig, {"unit": relay}, modbus={"port": free_port(), "word_order": "CDAB"})

    rows = (await site.get("/page/state?device=unit&tab=registers")).content["registers"]
    table = list(csv.DictReader((await site.get("/page/devices/unit/registers.csv")).content.splitlines()))

    words = {row["address"]: row["words"] for row in rows}
    assert (words[0], words[4], words[10], words[50]) == ([1], [0xE979, 0x42F6], [0, 0x4288], [0, 0x7FC0])
    assert [int(row["address"]) for row in table] == list(words)


async def test_without_history_a_short_buffer_shows_an_outage_as_a_gap(rig, relay, monkeypatch):
    monkeypatch.setattr(trends, "SAMPLE_EVERY", 0)
    site = await open_site(rig, {"unit": relay})
    relay.port.unplug()
    await until(lambda: not site.device().online)
    relay.simulator.channels[0].temperature = 70
    await relay.port.plug_in()

    async def resumed():
        return (await plotted(site))[-1] == 70

    await until(resumed)
    assert list(dict.fromkeys(await plotted(site))) == [68, None, 70]
    assert "k5_temperature" not in (await site.get(TRENDS)).content["series"]
    assert (await site.get("/page/devices/unit/trends?seconds=3600")).status == 400


async def test_the_buffer_is_bounded(rig, relay, monkeypatch):
    monkeypatch.setattr(trends, "SAMPLE_EVERY", 0)
    monkeypatch.setattr(trends, "MOST_SAMPLES", 3)
    site = await open_site(rig, {"unit": relay})

    await polls(site.device(), 5)

    assert await plotted(site) == [68] * 3


async def test_with_history_the_trends_come_from_it_over_longer_spans(rig, relay):
    site = await open_site(rig, {"unit": relay}, history={"batch": 0.1})

    async def recorded():
        day = (await site.get("/page/devices/unit/trends?seconds=86400")).content["series"]["k1_temperature"]
        return any(value for _, value in day) and day

    day = await until(recorded)
    assert (len(day), day[0][1], day[-1][1]) == (trends.BUCKETS, None, 68)


async def test_a_large_site_comes_a_page_at_a_time_with_offline_devices_first(rig, relay):
    site = await open_site(rig, {"unit": relay})

    async def state(query=""):
        return (await site.get(f"/page/state?{query}")).content

    def add(numbers):
        devices = {f"bay {n}": {"model": "rtt44", "port": "unplugged", "address": n} for n in numbers}
        for config in settings_from({"devices": devices}).devices.values():
            site.service.hub.add(config)

    add(range(1, 20))
    small = len(str(await state()))
    add(range(20, 240))

    assert len(str(await state())) < 1.01 * small
    assert (await state())["counts"] == {"devices": 240, "online": 1, "matching": 240, "page": 1, "pages": 20}
    assert (await state("page=99"))["devices"][-1]["name"] == "unit"
    assert [device["name"] for device in (await state("search=BAY+123+offline"))["devices"]] == ["bay 123"]
    assert (await state("search=nothing&page=²"))["devices"] == []
