"""Setting up, and a large site, in Chromium."""

import json
import logging

import pytest

from bridge.settings import settings_from
from tests.support.broker import Broker
from tests.support.modbus import mbpoll
from tests.support.processes import free_port, need, run
from tests.web import ingress
from tests.web.site import open_site
from tests.web.test_browser import browser, expect, page, point, rig  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.asyncio(loop_scope="module")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def field(page, label):
    return page.get_by_label(label, exact=True)


@pytest.mark.parametrize("framed", [False, True], ids=["directly", "through ingress"])
async def test_from_an_empty_bridge_to_a_value_over_mqtt_and_modbus(rig, page, caplog, framed):
    caplog.set_level(logging.INFO)
    broker = await rig.enter_async_context(Broker(rig.folder))
    await broker.start()
    meter, modbus = await rig.instrument("l420", address=7), free_port()
    login = {"trusted_proxies": ingress.ADDRESS, "password": None} if framed else {}
    site = await open_site(rig, {}, web={"setup": True, **login}, mqtt=broker.keys, modbus={"port": modbus})
    await page.goto(await rig.enter_async_context(ingress.ingress(site.port)) if framed else site.url)
    view = page.frame_locator("iframe") if framed else page

    await view.get_by_role("link", name="Add your first instrument").click()
    await field(view, "Name of another port").fill(meter.port.name)
    await button(view, "Scan the port").click()
    await expect(field(view, "Address")).to_have_value("7")
    await expect(point(view, "value")).to_contain_text("good")
    assert not site.service.hub.devices

    await field(view, "Name").fill("hall light")
    await field(view, "Modbus unit").fill("9")
    await field(view, "Writes").select_option("settings")
    await button(view, "Save").click()
    await expect(view.get_by_role("heading", name="hall light")).to_be_visible()
    await expect(point(view, "value")).to_contain_text("good")

    topic = "pointbridge/hall light/value"
    heard = await run(need("mosquitto_sub"), "-h", "127.0.0.1", "-p", broker.port, "-t", topic, "-C", 1, "-W", 20)
    assert json.loads(heard.out).items() >= {"value": 480, "quality": "good"}.items()
    assert await mbpoll(modbus, 9, 10, kind="3:float") == ["480"]
    assert site.device("hall light").options.writes == "settings"
    assert f"web {f'{ingress.ADDRESS} for {ingress.USER}' if framed else '127.0.0.1'} added the device" in caplog.text


async def test_on_a_phone_a_mistake_shows_at_its_field_and_a_device_is_changed_and_removed(rig, page):
    relay = await rig.instrument("rtt44", deadband={"k1_temperature": 2}, points=["k1_temperature", "k2_temperature"])
    site = await open_site(rig, {}, web={"setup": True})
    await site.ask("PUT", "/api/setup/devices/unit", json=relay.keys | {"model": "RTT-44"})
    before = site.device().options
    await page.set_viewport_size({"width": 340, "height": 700})
    await page.goto(f"{site.url}/#/setup/unit")

    await page.get_by_text("More options").click()
    await page.get_by_role("group", name="Customize").get_by_role("button").click()
    row = page.get_by_role("group", name="Customize")
    await field(row, "Point").select_option("k1_temperature")
    await field(row, "Label").fill("Core")
    await field(page, "Poll interval").fill("often")
    await button(page, "Save").click()
    await expect(field(page, "Poll interval")).to_have_accessible_description(
        "expected a duration, such as 500ms, 2s, 5min, 1h or 90d. Such as 500ms, 2s or 5min."
    )
    assert await page.evaluate("document.documentElement.scrollWidth") <= 340

    await field(page, "Poll interval").fill("50 ms")
    await button(page, "Save").click()
    await expect(point(page, "k1_temperature")).to_have_text("Core68 °Cgood")
    assert site.device().options.model_copy(update={"customize": {}}) == before

    await page.get_by_role("link", name="Change").click()
    await button(page, "Remove").click()
    await button(page, "Confirm").click()
    await expect(page.get_by_text("No instruments yet")).to_be_visible()


async def test_a_choice_reads_as_words_and_its_control_follows_it_until_another_is_chosen(rig, page):
    meter = await rig.instrument("lb706", writes="settings")
    site = await open_site(rig, {"unit": meter})
    key = "display_field_4"
    await site.write(key, "dew_point")
    await page.goto(f"{site.url}/#/devices/unit/settings")
    row = point(page, key)

    await expect(row.locator(".figure")).to_have_text("Dew point")
    await expect(row.get_by_role("combobox")).to_have_value("dew_point")
    await site.write(key, "water_vapour")
    await expect(row.get_by_role("combobox")).to_have_value("water_vapour")

    await row.get_by_role("combobox").select_option(label="Pressure unit")
    await site.write(key, "dew_point")
    await expect(row.locator(".figure")).to_have_text("Dew point")
    await row.get_by_role("button").click()
    await expect(row.get_by_role("status")).to_have_text("Set to Pressure unit.")


async def test_a_site_with_240_devices_is_searched_and_paged(rig, page):
    site = await open_site(rig, {"running": await rig.instrument("rtt44")})
    idle = {f"bay {n}": {"model": "rtt44", "port": "unplugged", "address": n} for n in range(1, 240)}
    for config in settings_from({"devices": idle}).devices.values():
        site.service.hub.add(config)
    await page.goto(site.url)
    cards = page.locator("[data-device] h2")

    await expect(page.get_by_text("1 of 240 instruments online")).to_be_visible()
    await page.get_by_role("link", name="Next").first.click()
    await expect(cards).to_have_text([f"bay {n}" for n in range(13, 25)])

    await page.get_by_role("searchbox").press_sequentially("runn", delay=50)
    await expect(cards).to_have_text(["running"])
    await expect(point(page, "k1_temperature")).to_contain_text("68")
    await page.keyboard.type("x")  # the change of cards has left the focus alone
    await expect(page.get_by_text("No instrument matches.").first).to_be_visible()
