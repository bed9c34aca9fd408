"""Home Assistant's own Modbus integration, and the bridge on the imported file, in front of one libmodbus server."""

import json
from pathlib import Path

from tests.adapters.modbus import boiler_house
from tests.support.installed import installed
from tests.support.libmodbus import libmodbus_unit
from tests.support.processes import pointbridge, run
from tests.support.rig import Instrument

SCRIPT = Path(__file__).with_name("home_assistant_modbus.py")


def as_home_assistant_shows(value, point):
    if value is None or isinstance(value, bool):
        return {None: "unknown", True: "on", False: "off"}[value]
    return value if isinstance(value, str) else f"{value:.{point.decimals}f}"


async def test_both_show_the_same_values_and_write_the_same(rig):
    unit = await libmodbus_unit(rig, "tcp")
    boiler_house.fill(unit)
    configuration = boiler_house.FILE.read_text().replace("5502", unit.keys["port"].rpartition(":")[2])
    (rig.folder / "theirs.yaml").write_text(configuration)
    (rig.folder / "ours.yaml").write_text((await pointbridge("import", rig.folder / "theirs.yaml")).out)
    worker = await rig.worker(
        Instrument({"model": "ours.yaml", "writes": "settings", "interval": "1h", **unit.keys}, None, None)
    )
    device = worker.device
    ours = {key: as_home_assistant_shows(each.value, device.points[key]) for key, each in device.readings.items()}

    python = installed("home-assistant", by="tests/consumers/install-home-assistant") / "python"
    outcome = await run(python, "-c", SCRIPT.read_text(), configuration)

    assert outcome.status == 0, outcome.err
    assert json.loads(outcome.out) == ours
    assert len(ours) == len(boiler_house.VALUES)

    toggled = (unit.coil[8], unit.holding[40])
    boiler_house.fill(unit)
    await worker.write({"pump": "off", "boost": "on"}, "test")
    assert (unit.coil[8], unit.holding[40]) == toggled == (0, 0xAA)
