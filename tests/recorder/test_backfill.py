import time
from types import SimpleNamespace

import pytest

from bridge.contract import Quality
from tests.support.history import QUICK_HISTORY, leave_history, measurement, query, stored
from tests.support.rig import Rig
from tests.support.waiting import polls, until

POINTS = ["temperature", "humidity", "clock"]
READ_PAGE = b"\n0411"


async def off_for(rig, minutes, variant=None):
    """A panel that has logged every ten minutes until now, and a history that ends so long ago."""
    panel = await rig.instrument("lb706", variant, points=POINTS)
    last = measurement(20, time.time() - 60 * minutes, device="climate", point="temperature")
    await leave_history(rig.folder, [last], delivered=1)
    return panel


async def start(rig, panel, history=QUICK_HISTORY, **sections):
    return (await rig.bridge({"climate": panel}, history=history, **sections)).hub.devices["climate"]


async def no_gap_left(rig):
    await until(lambda: len(stored(rig.folder, "temperature")) > 1 and not query(rig.folder, "SELECT * FROM gaps"))


def filled(rig, point="temperature"):
    """The minutes before the panel's last record, the value and the quality of each reading from its log."""
    rows = [row[1:] for row in stored(rig.folder, point, "logged, time, value, quality") if row[0]]
    return [((rows[-1][0] - taken) / 60_000, value, quality) for taken, value, quality in rows]


def every_ten_minutes(count, value=21.5, quality=Quality.GOOD):
    return [(10 * ago, value, quality) for ago in reversed(range(count))]


async def test_the_time_that_the_bridge_was_off_is_filled_and_delivered(broker, rig, monkeypatch):
    monkeypatch.setattr("bridge.mqtt.output.LONGEST_START", 60)
    watcher = await broker.client("lab/climate/history")
    await start(rig, await off_for(rig, 65), name="lab", mqtt=broker.keys)
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7)
    assert filled(rig, "humidity") == every_ten_minutes(7, 45)
    assert filled(rig, "pressure") == []  # not among its `points`
    entries = await watcher.sees("lab/climate/history")
    assert [entry["time"] for entry in entries] == sorted(entry["time"] for entry in entries)
    assert [entry["value"] for entry in entries if entry["point"] == "temperature"] == [21.5] * 7


async def test_a_download_cut_short_by_a_restart_is_made_up_without_duplicates(rig):
    panel = await off_for(rig, 65)
    panel.port.paced = True  # so that a page takes most of a second
    async with Rig(rig.folder) as run:
        await start(run, panel)
        await until(lambda: READ_PAGE in panel.port.received)
    assert filled(rig) == []
    panel.port.paced = False
    async with Rig(rig.folder) as run:
        await start(run, panel)
        await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7)


async def test_a_download_that_fails_is_tried_again(rig, monkeypatch, caplog):
    monkeypatch.setattr("bridge.recorder.backfill.FIRST_PAUSE", 0)
    panel = await off_for(rig, 65)
    panel.simulator.replies["0400"] = "00"  # without the count of pages
    await start(rig, panel)
    await until(lambda: "will try again" in caplog.text)
    del panel.simulator.replies["0400"]
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7)


async def test_a_short_stop_costs_no_download(rig):
    panel = await off_for(rig, 1)
    device = await start(rig, panel)
    await no_gap_left(rig)
    await polls(device, 3)
    assert READ_PAGE not in panel.port.received


async def test_a_gap_that_shows_only_when_the_clock_is_set_is_filled(rig, monkeypatch):
    panel = await off_for(rig, 65)
    clock = SimpleNamespace(behind=64.9 * 60, time=lambda: time.time() - clock.behind, monotonic=time.monotonic)
    for module in ("devices.device", "recorder.track"):
        monkeypatch.setattr(f"bridge.{module}.time", clock)
    await start(rig, panel)
    await no_gap_left(rig)
    assert filled(rig) == []
    clock.behind = 0
    panel.simulator.temperature = 22
    assert await until(lambda: filled(rig)) == every_ten_minutes(7)


async def test_nothing_older_than_keep_is_filled(rig):
    await start(rig, await off_for(rig, 65), QUICK_HISTORY | {"keep": "25min"})
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(3)


@pytest.mark.parametrize("ahead", [-3600, 3600])
async def test_the_log_of_a_panel_whose_clock_is_wrong_is_uncertain(rig, ahead, caplog):
    panel = await off_for(rig, 65)
    panel.simulator.clock_ahead += ahead
    await start(rig, panel)
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7, quality=Quality.UNCERTAIN)
    assert "its clock differs" in caplog.text


async def test_a_damaged_page_is_named_and_the_rest_is_filled(rig, caplog):
    panel = await off_for(rig, 65)
    panel.simulator.logger.unreadable = {62}
    await start(rig, panel)
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7)
    assert "page 62 of its log is left out" in caplog.text


async def test_a_panel_without_a_logger_is_asked_once(rig, caplog):
    await start(rig, await off_for(rig, 65, {"fitted": ["barometer"]}))
    await no_gap_left(rig)
    assert filled(rig) == []
    assert caplog.text.count("the gap in the history stays") == 1
