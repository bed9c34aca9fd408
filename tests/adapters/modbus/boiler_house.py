"""The unit that home_assistant.yaml describes, and what its entities are by Home Assistant's rules."""

from pathlib import Path

from tests.support.libmodbus import put

FILE = Path(__file__).with_name("home_assistant.yaml")
VALUES = {
    "plain": -2,
    "flow_temperature": 23.5,
    "unsigned": 65534,
    "bytes_swapped": 0x3412,
    "heat": 1310.73,
    "balance": -3,
    "wide": 2**48 + 2,
    "pressure": 3.14,
    "double": -2.5,
    "half": 1.5,
    "type_plate": "BH-200",
    "missing": None,
    "not_missing": -1,
    "zone": 7,
    "zone_1": 8,
    "zone_2": 9,
    "little": 1.5,
    "low_byte": -2,
    "damp": 55,
    "burner": False,
    "burner_1": True,
    "door": True,
    "even": False,
    "odd": True,
    "pump": True,
    "boost": False,
    "valve": True,
}


def fill(unit):
    put(
        unit.holding,
        0,
        "fffe 0000 1234 0000 0001 0002 fdff ffff 0002 0000 0000 0001 4048 f5c3 04c0 0000 0000 0000 3e00",
    )
    put(unit.holding, 20, "4248 2d32 3030 8000 ffff 0007 0008 0009 0000 c03f 12fe 0037 0002 0003")
    put(unit.holding, 40, "0055")
    put(unit.input, 1, "027b 0003")
    unit.coil[1] = unit.coil[8] = unit.discrete[3] = 1
