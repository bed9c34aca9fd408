import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from adapters.lb706.driver import Lb706Driver
from bridge.contract import Quality
from tests.support.history import QUICK_HISTORY, fill_up, leave_history, measurement, query, small_disk, stored
from tests.support.mischief import intercept
from tests.support.rig import Rig
from tests.support.waiting import polls, until

POINTS = ["temperature", "humidity", "clock"]
READ_PAGE = b"\n0411"


async def off_for(rig, minutes, variant=None, **keys):
    """A panel that has logged every ten minutes until now, and a history that ends so long ago."""
    panel = await rig.instrument("lb706", variant, **{"points": POINTS, **keys})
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


async def test_a_wrong_clock_is_noticed_also_when_it_is_not_among_the_points(rig):
    panel = await off_for(rig, 65, points=["temperature"])
    panel.simulator.clock_ahead += 3600
    await start(rig, panel)
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7, quality=Quality.UNCERTAIN)


async def test_a_wrong_clock_that_sync_clock_has_set_is_remembered_over_a_restart(rig, monkeypatch):
    monkeypatch.setattr("adapters.lb706.times.host_is_synchronised", lambda: True)
    panel = await off_for(rig, 65, sync_clock=True, writes="settings")
    panel.simulator.clock_ahead += 3600
    hear_again = intercept(panel.simulator, b"0400", lambda request, receive: [])
    async with Rig(rig.folder) as run:
        await start(run, panel._replace(keys=panel.keys | {"timeout": 0.2}))
        await until(lambda: query(rig.folder, "SELECT * FROM doubts"))
    hear_again()
    await start(rig, panel)
    await no_gap_left(rig)
    assert {quality for _, _, quality in filled(rig)} == {Quality.UNCERTAIN}


async def test_a_record_whose_time_is_in_doubt_is_uncertain(rig, monkeypatch):
    async def in_doubt(driver, page, read=Lb706Driver.read_log_page):
        return tuple(replace(record, time_in_doubt=True) for record in await read(driver, page))

    monkeypatch.setattr(Lb706Driver, "read_log_page", in_doubt)
    await start(rig, await off_for(rig, 65))
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7, quality=Quality.UNCERTAIN)


async def test_a_page_that_the_line_has_garbled_is_tried_again(rig, monkeypatch, caplog):
    monkeypatch.setattr("bridge.recorder.backfill.FIRST_PAUSE", 0)
    panel = await off_for(rig, 65, timeout=0.1)
    garbled = []

    def garble(request, receive):
        garbled.append(request)
        return [reply[:12] + b"#" + reply[13:] if len(garbled) <= 3 else reply for reply in receive(request)]

    intercept(panel.simulator, b"0411", garble)
    await start(rig, panel)
    await no_gap_left(rig)
    assert filled(rig) == every_ten_minutes(7)
    assert "a page did not come through" in caplog.text


async def test_readings_dropped_on_a_full_disk_leave_a_mark_and_a_gap_that_is_filled(rig, monkeypatch):
    monkeypatch.setattr("bridge.history.history.MOST_QUEUED", 2)
    panel = await rig.instrument("lb706", points=["temperature"])
    with small_disk(rig.folder, 1_000_000) as disk:
        ballast = fill_up(disk)
        async with Rig(disk) as run:
            device = await start(run, panel, QUICK_HISTORY | {"shortest_gap": 0})
            for temperature in (21.5, 22, 23):
                panel.simulator.temperature = temperature
                await until(lambda wanted=temperature: device.readings["temperature"].value == wanted)
            panel.simulator.logger.restart(due := panel.simulator.clock + 1)
            await until(lambda: panel.simulator.clock > due)
            ballast.unlink()
            await until(lambda: (disk / "history.db").stat().st_size > 10_000)
            await until(lambda: 1 in stored(disk, "temperature", "logged"))
            rows = stored(disk, "temperature", "value, quality, logged")
    assert rows == [(21.5, Quality.GOOD, 0), (None, Quality.OFFLINE, 0), (23, Quality.GOOD, 0), (23, Quality.GOOD, 1)]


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
