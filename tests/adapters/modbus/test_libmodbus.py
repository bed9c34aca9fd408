"""Every type through a real libmodbus server. The registers are worked out by hand, from IEEE 754 and the orders."""

import pytest

from bridge.contract import Refused
from tests.support.libmodbus import SIZE, libmodbus_unit, put, words_in
from tests.support.rig import QUICK, Instrument, shown

# A point's keys, then a value with its registers as read, and another as written.
TYPES = (
    ("type: uint16, minimum: 0, maximum: 65535", 40000, "9c40", 65535, "ffff"),
    ("type: int16, scale: 0.1, minimum: -3000, maximum: 3000", -12.3, "ff85", 123.2, "04d0"),
    ("type: int16, scale: 0.5, offset: -40, minimum: -40, maximum: 80", 21.5, "007b", -39.5, "0001"),
    ("type: uint16, word_order: BADC, minimum: 0, maximum: 9999", 0x1234, "3412", 1, "0100"),
    ("type: uint16, write_function: 16, minimum: 0, maximum: 9", 3, "0003", 9, "0009"),
    ("type: uint32, minimum: 0, maximum: 4294967295", 0x89ABCDEF, "89ab cdef", 0x01020304, "0102 0304"),
    ("type: uint32, word_order: CDAB, minimum: 0, maximum: 2e9", 0x11223344, "3344 1122", 65536, "0000 0001"),
    ("type: uint32, word_order: BADC, minimum: 0, maximum: 2e9", 0x11223344, "2211 4433", 65536, "0100 0000"),
    ("type: uint32, word_order: DCBA, minimum: 0, maximum: 2e9", 0x11223344, "4433 2211", 65536, "0000 0100"),
    ("type: int32, scale: 0.001, minimum: -1e6, maximum: 1e6", -0.002, "ffff fffe", -65.536, "ffff 0000"),
    (f"type: uint64, minimum: 0, maximum: {2**64 - 1}", 2**63 + 1, "8000 0000 0000 0001",
     2**64 - 2, "ffff ffff ffff fffe"),
    ("type: int64, minimum: -9e18, maximum: 9e18", -2, "ffff ffff ffff fffe", -(2**60) + 1, "f000 0000 0000 0001"),
    ("type: int64, word_order: CDAB, minimum: 0, maximum: 9e18", 2**48 + 2, "0002 0000 0000 0001",
     2**16, "0000 0001 0000 0000"),
    ("type: float16, minimum: -9, maximum: 9", 1.5, "3e00", -2, "c000"),
    ("type: float32, minimum: -999, maximum: 999", 3.14, "4048 f5c3", 0.1, "3dcc cccd"),
    ("type: float32, word_order: CDAB, scale: 1000, minimum: 0, maximum: 9999", 3140, "f5c3 4048", 1500, "0000 3fc0"),
    ("type: float64, minimum: -999, maximum: 999", 0.1, "3fb9 9999 9999 999a", -2.5, "c004 0000 0000 0000"),
    ("type: float64, word_order: DCBA, minimum: -9, maximum: 9", 1, "0000 0000 0000 f03f", -2.5, "0000 0000 0000 04c0"),
    ("type: string, length: 5", "Ab 1", "4162 2031 0058", "Hello", "4865 6c6c 6f00"),
    ("options: {0: idle, 0x10: run, -1: trip}", "run", "0010", "trip", "ffff"),
    ("on: 0xAA, off: 0x55", True, "00aa", False, "0055"),
    ("bit: 3", True, "a5a8", False, "a5a0"),
    ("type: uint32, word_order: CDAB, bit: 17", False, "ffff fffd", True, "ffff ffff"),
    ("bits: 4-7, minimum: 0, maximum: 15", 3, "1234", 10, "12a4"),
    ("type: int16, bits: 8-15, minimum: -128, maximum: 127", -2, "fe34", -128, "8034"),
)  # fmt: skip
ROOM = 4


@pytest.fixture(params=["rtu", "tcp"])
async def unit(request, rig):
    return await libmodbus_unit(rig, request.param)


async def start(rig, unit, model):
    return await rig.worker(Instrument({"model": model, "writes": "settings", **QUICK, **unit.keys}, None, None))


async def test_every_type_is_read_and_written(rig, profile, unit):
    rows = []
    for index, (keys, _, registers, _, _) in enumerate(TYPES):
        rows.append(f"h{index}: {{holding: {ROOM * index}, write: settings, {keys}}}")
        rows.append(f"i{index}: {{input: {ROOM * index}, {keys}}}")
        put(unit.holding, ROOM * index, registers)
        put(unit.input, ROOM * index, registers)
    worker = await start(rig, unit, profile("\n".join(rows), "max_gap: 3"))

    for index, (keys, value, _, new_value, registers) in enumerate(TYPES):
        assert shown(worker.device, f"h{index}") == shown(worker.device, f"i{index}") == (value, "good"), keys
        await worker.write({f"h{index}": new_value}, "test")
        assert words_in(unit.holding, ROOM * index, len(registers.split())) == registers, keys
        assert shown(worker.device, f"h{index}") == (new_value, "good"), keys


async def test_bits_are_read_and_written(rig, profile, unit):
    rows = [f"d{n}: {{discrete: {n}}}" for n in range(3, 23)]
    rows += ["a: {coil: 8, write: settings}", "b: {coil: 9, write: settings, write_function: 15}", "c: {coil: 10}"]
    unit.discrete[4] = unit.discrete[11] = unit.discrete[22] = unit.coil[9] = unit.coil[10] = 1
    worker = await start(rig, unit, profile("\n".join(rows)))

    assert [key for key, reading in worker.device.readings.items() if reading.value] == ["d4", "d11", "d22", "b", "c"]
    await worker.write({"a": "on", "b": "off"}, "test")
    assert list(unit.coil[7:12]) == [0, 1, 0, 1, 0]


async def test_what_it_does_not_have_is_absent_or_refused_in_words(rig, profile, unit):
    put(unit.holding, SIZE - 1, "0007")
    points = f"""
        last: {{holding: {SIZE - 1}}}
        beyond: {{holding: {SIZE}}}
        blind: {{coil: {SIZE}, write: settings, readable: false}}
    """
    worker = await start(rig, unit, profile(points))

    assert [shown(worker.device, key) for key in ("last", "beyond")] == [(7, "good"), (None, "absent")]
    with pytest.raises(Refused, match="exception 02, illegal data address"):
        await worker.write({"blind": "on"}, "test")
