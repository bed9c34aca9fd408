# ruff: noqa: F811
import csv
import re
import time

import pytest

from bridge.web import trends
from tests.support.history import QUICK_HISTORY, leave_history, measurement
from tests.support.waiting import polls
from tests.web.site import open_site
from tests.web.test_browser import browser, expect, page, rig  # noqa: F401

pytestmark = pytest.mark.asyncio(loop_scope="module")

TRENDS = "/page/devices/unit/trends"


async def site_with_a_peak(rig, **keys):
    """20 °C for the last 12 hours, but 99 °C for a second six hours ago."""
    now = time.time()
    readings = sorted([(now - 6 * 3600 - 1, 99), *((now - 60 * ago, 20) for ago in range(720))])
    await leave_history(
        rig.folder, [measurement(value, at, device="unit", point="k1_temperature") for at, value in readings]
    )
    relay = await rig.instrument("rtt44", points=["k1_temperature"])
    return await open_site(rig, {"unit": relay}, history=QUICK_HISTORY | keys)


async def test_a_trend_is_zoomed_and_what_it_shows_is_downloaded(rig, page):
    async def downloaded():
        async with page.expect_download() as download:
            await page.get_by_role("link", name="Download CSV").click()
        rows = csv.DictReader((await (await download.value).path()).read_text("utf-8-sig").splitlines())
        return [(row["point"], float(row["mean"]), float(row["maximum"]), row["unit"]) for row in rows]

    await page.goto(f"{(await site_with_a_peak(rig, keep='36h')).url}/#/devices/unit")
    span, link = page.get_by_label("Span of the trends"), page.get_by_role("link", name="Download CSV")
    await span.select_option(label="Last 36 h")
    await expect(link).to_have_attribute("href", re.compile("seconds=129600"))
    assert [20 < mean < 21 for _, mean, highest, _ in await downloaded() if highest == 99] == [True]

    area = await page.locator(".u-over").bounding_box()
    await page.mouse.move(area["x"] + area["width"] * 0.45, area["y"] + 50)
    await page.mouse.down()
    await page.mouse.move(area["x"] + area["width"] * 0.55, area["y"] + 50, steps=2)
    await page.mouse.up()
    await expect(link).to_have_attribute("href", re.compile(r"seconds=4\d{3}\b"))
    await page.get_by_role("button", name="Zoom in").click()
    await expect(link).to_have_attribute("href", re.compile(r"seconds=2\d{3}\b"))
    rows = await downloaded()
    assert (len(rows), rows[0]) == (trends.BUCKETS, ("k1_temperature", 20, 20, "°C"))
    assert max(highest for _, _, highest, _ in rows) == 99
    await expect(span).to_have_value("")


async def test_a_span_that_makes_no_sense_is_refused(rig):
    site = await site_with_a_peak(rig)
    for query in ("", "seconds=0", "seconds=nan", "seconds=1e99", "seconds=60&until=inf", "seconds=60&until=noon"):
        assert (await site.get(f"{TRENDS}?{query}")).status == (await site.get(f"{TRENDS}.csv?{query}")).status == 400
    assert (await site.get("/page/state")).content["layout"]["trend_spans"][-1] == 90 * 86400


async def test_without_history_a_peak_between_two_samples_is_in_the_band(rig, monkeypatch):
    monkeypatch.setattr(trends, "SAMPLE_EVERY", 600)
    relay = await rig.instrument("rtt44")
    site = await open_site(rig, {"unit": relay})
    for temperature in (99, 68):
        relay.simulator.channels[0].temperature = temperature
        await polls(site.device(), 2)
    assert (await site.get(f"{TRENDS}?seconds=900")).content["bands"]["k1_temperature"] == [[68, 99, "good"]]
