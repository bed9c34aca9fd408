"""The page in Chromium. Any console error, or any request to another host, fails the test."""

import re
import signal

import pytest
import pytest_asyncio

from bridge.settings import settings_from
from tests.support.broker import Broker
from tests.support.modbus import read_pdu
from tests.support.processes import free_port, need
from tests.support.rig import Rig
from tests.support.rtu import SerialMaster, rtu
from tests.support.sparkplug import KEYS, Host
from tests.web.site import PASSWORD, Stuck, open_site

playwright = pytest.importorskip("playwright.async_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

# One browser serves all these tests, so they share its event loop.
pytestmark = pytest.mark.asyncio(loop_scope="module")

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    chromium = need("chromium")
    async with playwright.async_playwright() as driver:
        browser = await driver.chromium.launch(executable_path=chromium, args=[*QUIET.split(), "--disable-sync"])
        yield browser
        await browser.close()


@pytest_asyncio.fixture(loop_scope="module")
async def rig(tmp_path):
    async with Rig(tmp_path) as rig:
        yield rig


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser, rig):
    """Needs `rig` so as to close before the bridge does."""
    page = await browser.new_page(http_credentials={"username": "anyone", "password": PASSWORD})
    errors, addresses = [], []
    page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: addresses.append(request.url))
    yield page
    await page.close()
    assert errors == []
    assert all("http://127.0.0.1:" in address for address in addresses)


def point(page, key):
    return page.locator(f"[data-point={key}]").first


async def open_tab(page, title):
    await page.get_by_role("link", name=title, exact=True).click()


async def test_the_overview_follows_values_a_fault_and_an_instrument_going_offline(rig, page):
    label = "<img src=x onerror=alert(1)> & Küche"
    relay = await rig.instrument("rtt44", label=label)
    site = await open_site(rig, {"a {b}?": relay}, modbus={"port": free_port()}, mqtt={"port": free_port()})
    await page.goto(site.url)

    await expect(page.get_by_role("heading", name=label)).to_be_visible()
    await expect(point(page, "k1_temperature")).to_have_text("K1 temperature68 °Cgood")
    await expect(point(page, "k5_temperature")).to_be_hidden()
    await expect(point(page, "k2_problem")).to_be_hidden()
    await expect(page.locator("[data-output=mqtt]")).to_contain_text("disconnected")
    await expect(page.locator("[data-output=modbus]")).to_contain_text("0 clients")

    relay.simulator.channels[0].temperature = 99
    relay.simulator.channels[1].state = "ZER"
    await expect(point(page, "k1_temperature")).to_have_text("K1 temperature99 °Cgood")
    await expect(point(page, "k2_temperature")).to_have_text("K2 temperature— fault")
    await expect(point(page, "k2_problem")).to_be_visible()

    relay.port.unplug()
    await expect(page.get_by_text(re.compile("Offline: .* Check the cable"))).to_be_visible()
    await expect(point(page, "k1_temperature")).to_have_text("K1 temperature— offline")
    await expect(page.get_by_text("0 of 1 instrument online")).to_be_visible()

    await relay.port.plug_in()
    await page.get_by_role("link", name=label).press("Enter")
    await expect(page.locator("figure .u-legend")).to_contain_text("K4 temperature")
    await open_tab(page, "Registers")
    await expect(page.get_by_role("row", name="k1_temperature")).to_contain_text("42C6 0000")
    async with page.expect_download() as download:
        await page.get_by_role("link", name="Download CSV").click()
    assert "k1_temperature" in (await (await download.value).path()).read_text()


async def test_writes_by_keyboard_refusals_and_the_confirmation_of_a_service_action(rig, page):
    meter = await rig.instrument("l420", writes="service")
    site = await open_site(rig, {"unit": meter})
    await page.goto(f"{site.url}/#/devices/unit/settings")
    averaging = point(page, "averaging")

    await averaging.get_by_role("textbox").press_sequentially("1")
    await site.write("averaging", 32)
    await expect(averaging.locator(".figure")).to_have_text("32")
    await page.keyboard.type("6\n")  # the update has left the text, the focus and the caret alone
    await expect(averaging.get_by_role("status")).to_have_text("Set to 16.")
    await expect(averaging.locator(".figure")).to_have_text("16")
    assert meter.simulator.settings["averaging"] == 16

    await page.keyboard.type("65\n")
    await expect(averaging.get_by_role("status")).to_contain_text("Failed: averaging: out of range: expected 1 to 64")
    meter.simulator.settings = Stuck(meter.simulator.settings)
    await page.keyboard.press("Backspace")
    await page.keyboard.press("Enter")
    await expect(averaging.get_by_role("status")).to_have_text(re.compile("Failed: .* 6, .* reads back as 16"))

    zeroing = point(page, "zero_detector")
    await expect(zeroing).to_be_hidden()
    await page.get_by_label("Show rare").check()
    await zeroing.get_by_role("button").press("Enter")
    await expect(page.get_by_role("dialog")).to_contain_text("Cover the detector")
    await page.keyboard.press("Enter")  # lands on Cancel
    await expect(zeroing).to_have_attribute("aria-busy", "false")
    await zeroing.get_by_role("button").click()
    await page.get_by_role("button", name="Confirm").click()
    await expect(zeroing.get_by_role("status")).to_contain_text("Done.")
    assert [record.point for record in site.device().recent_writes].count("zero_detector") == 1

    await open_tab(page, "Activity")
    await expect(page.get_by_role("row", name="zero_detector")).to_contain_text("web 127.0.0.1")
    await expect(page.get_by_role("row", name="→ sent").first).to_contain_text("68 08 00")


async def test_choices_and_texts_are_written_and_a_change_of_layout_spares_what_is_being_typed(rig, page):
    counter = await rig.instrument("omd601", writes="settings")
    site = await open_site(rig, {"unit": counter})
    await page.goto(f"{site.url}/#/devices/unit/settings")
    brightness, text = point(page, "brightness"), point(page, "display_text")

    await expect(brightness.get_by_text("cannot be read", exact=True)).to_be_visible()
    await brightness.get_by_role("combobox").select_option("40%")
    await brightness.get_by_role("button").click()
    await expect(brightness.locator(".badge")).to_have_text("assumed")

    await text.get_by_role("textbox").press_sequentially("<b>")
    await site.service.hub.apply(settings_from({"devices": {"unit": counter.keys | {"label": "Renamed"}}}).devices)
    await expect(brightness.get_by_text("cannot be read", exact=True)).to_be_visible()
    await page.keyboard.type("HI\n")
    await expect(page.get_by_role("heading", name="Renamed")).to_be_visible()
    await expect(text.locator(".figure")).to_have_text("<b>HI")
    assert counter.simulator.counter.texts["9D"] == "<b>HI"


async def test_on_a_phone_read_only_mode_is_explained_every_tab_fits_and_the_log_downloads(rig, page):
    panel = await rig.instrument("lb706", label="W" * 60, points=["temperature", "humidity"])
    site = await open_site(rig, {"unit": panel}, password=None)
    await page.set_viewport_size({"width": 340, "height": 700})
    await page.emulate_media(color_scheme="dark")
    await page.goto(f"{site.url}/#/devices/unit")

    for title in ("Live", "Registers", "Activity", "Log", "Settings"):
        await open_tab(page, title)
        await expect(page.locator("[aria-current=page]")).to_have_text(title)
        assert await page.evaluate("document.documentElement.scrollWidth") <= 340
    await expect(page.get_by_text("Read-only. Set web.password")).to_contain_text("writes: settings")
    await expect(page.locator("button")).to_have_count(0)

    await open_tab(page, "Log")
    async with page.expect_download() as download:
        await page.get_by_role("button", name="Download the log").click()
    rows = (await (await download.value).path()).read_text().splitlines()
    assert rows[0].startswith("time,temperature,")
    await expect(page.get_by_role("status")).to_have_text(f"Saved {len(rows) - 1} records.")


async def test_numbers_show_their_decimals_or_else_six_significant_digits(rig, page):
    site = await open_site(rig, {"unit": await rig.instrument("rtt44")})
    await page.goto(site.url)
    cases = [(21.5, 2), (-0.004, 2), (68, 0), (0.000123456789, None), (1.5e-9, None), (12345678.9, None)]

    shown = await page.evaluate(
        "cases => import('./static/scripts/format.js').then(m => cases.map(each => m.formatNumber(...each)))", cases
    )

    assert shown == ["21.50", "0.00", "68", "0.000123457", "1.5e-9", "12345679"]


async def test_no_value_is_shown_while_the_bridge_itself_does_not_answer(rig, page):
    port = free_port()
    process = await rig.process({"unit": await rig.instrument("rtt44")}, web={"port": port})
    await page.goto(f"http://127.0.0.1:{port}")
    await expect(point(page, "k1_temperature")).to_contain_text("68")

    process.signal(signal.SIGSTOP)
    try:
        await expect(page.get_by_role("alert")).to_contain_text("No answer from the bridge since")
        await expect(point(page, "k1_temperature")).to_have_text("K1 temperature— unknown")
        await expect(page.locator("[data-tone=good]")).to_have_count(0)
    finally:
        process.signal(signal.SIGCONT)

    await expect(point(page, "k1_temperature")).to_contain_text("68")
    await expect(page.locator("#banner")).to_be_empty()


async def test_the_cards_follow_the_serial_line_and_the_edge_node(rig, page):
    broker = await rig.enter_async_context(Broker(rig.folder))
    await broker.start()
    plc = rig.enter_context(SerialMaster(rig.folder / "plc"))
    modbus, sparkplug = {"tcp": False, "serial": plc.bridge.name}, {**broker.keys, **KEYS, "primary_host": "scada"}
    site = await open_site(rig, {"unit": await rig.instrument("rtt44", unit_id=1)}, modbus=modbus, sparkplug=sparkplug)
    await page.goto(site.url)
    line, node = page.locator("[data-output=modbus]"), page.locator("[data-output=sparkplug]")
    await expect(node).to_contain_text("waiting for the primary host scada")

    await Host(await broker.client()).say("scada", True, 1)
    plc.put(rtu(9, read_pdu(0, 1)))
    await plc.read(0)
    await expect(line).to_contain_text("19200 8E1 · 1 request · 1 frame of other units")
    await expect(node.locator(".badge")).to_have_text("born")
    await expect(node).to_contain_text("1 device")

    plc.bridge.unplug()
    await expect(line.locator(".badge")).to_have_text("port closed")
    await expect(line).to_contain_text("does not exist")
