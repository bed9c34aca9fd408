import csv
import re
import signal

import pytest

from tests.support.mischief import ignore
from tests.support.processes import POINTBRIDGE, free_port, pointbridge, running
from tests.support.waiting import until

# A control record (2026-01-01, every 10 min, temperature alone in tenths), then 21.5 °C and an error.
NEW_YEAR = bytes.fromhex("01 98 30E87580 000A 06B8 4000")
# The same a day earlier, with -0.1 °C.
EVE = bytes.fromhex("01 98 30E72400 000A 3FF8")
EARLIER_FILE = "what an earlier download left"


@pytest.fixture
async def panel(rig):
    panel = await rig.instrument("lb706", timezone="Europe/Warsaw")
    panel.simulator.logger.interval.value = 0
    panel.simulator.power_cycle()
    panel.simulator.logger.load({2: NEW_YEAR, 7: EVE})
    (rig.folder / "log.csv").write_text(EARLIER_FILE)
    return panel


def rows(rig):
    with (rig.folder / "log.csv").open(newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("bridge_running", [False, True])
async def test_the_log_is_saved_oldest_first_with_errors_left_empty(rig, panel, bridge_running):
    web = {"port": free_port()}
    if bridge_running:
        device = (await rig.bridge({"panel": panel}, web=web)).hub.devices["panel"]
        await until(lambda: device.online)

    outcome = await pointbridge(
        "log", "-c", rig.config_file({"panel": panel}, web=web), "panel", "-o", "log.csv", cwd=rig.folder
    )

    assert outcome.status == 0, outcome.err
    assert rows(rig) == [
        ["time", "temperature", "temperature_2", "humidity", "pressure"],
        ["2025-12-31T00:00:00+01:00", "-0.1", "", "", ""],
        ["2026-01-01T00:00:00+01:00", "21.5", "", "", ""],
        ["2026-01-01T00:10:00+01:00", "", "", "", ""],
    ]


async def test_a_damaged_page_is_retried_and_named_and_the_rest_is_kept(rig, panel):
    panel.simulator.logger.unreadable.add(2)

    outcome = await pointbridge(
        "log", "-c", rig.config_file({"panel": panel}), "panel", "-o", "log.csv", cwd=rig.folder
    )

    assert outcome.status == 1
    assert "page 2 is damaged" in outcome.err
    assert len(re.findall(rb"0411..02", panel.port.received)) == 3
    assert [row[1] for row in rows(rig)] == ["temperature", "-0.1"]


@pytest.mark.parametrize("interruption", ["signal", "unplugging"])
async def test_an_interrupted_download_leaves_the_earlier_file(rig, panel, interruption):
    ignore(panel.simulator, b"0411")
    command = (POINTBRIDGE, "log", "-c", rig.config_file({"panel": panel}), "panel", "-o", "log.csv")
    async with running(*command, cwd=rig.folder) as download:
        await until(lambda: b"\n0411" in panel.port.received)
        download.signal(signal.SIGINT) if interruption == "signal" else panel.port.unplug()
        outcome = await download.wait()

    assert (outcome.status, (rig.folder / "log.csv").read_text()) == (1, EARLIER_FILE)
    assert outcome.err.startswith("error: ")
    assert not list(rig.folder.glob(".*"))
