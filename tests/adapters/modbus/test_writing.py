import pytest

from adapters.modbus.memory import Area
from bridge.contract import BadReply, Invalid, NoAnswer, Refused
from tests.support.waiting import until

SETPOINT = "setpoint: {holding: 5, type: int16, scale: 0.1, write: settings, minimum: -30, maximum: 10}"
SUNSPEC = "limit: {holding: 0, exponent: 1, write: settings, minimum: 0, maximum: 105, example: 50}"


def writes(unit):
    return [pdu for pdu in unit.asked if pdu[:2] not in ("01", "02", "03", "04")]


def hold(unit, address, number):
    unit.memory.cells[Area.HOLDING][address] = number.to_bytes(2, signed=number < 0)


@pytest.mark.parametrize("echo", [False, True], ids=["plain", "echo"])
@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_a_write_is_rounded_sent_once_and_read_back(rig, idle_bench, profile, framing, echo):
    unit = await idle_bench(profile(SETPOINT), framing=framing)
    unit.port.echo = echo
    await unit.start(rig)

    for _ in range(2):
        assert (await unit.write(setpoint="-2,26")).values == {"setpoint": -2.3}

    assert writes(unit) == ["06 00 05 ff e9"]
    assert unit.asked[-1] == "03 00 05 00 01"


async def test_an_acknowledged_write_that_did_not_take_fails(bench, profile):
    unit = await bench(profile(SETPOINT))
    unit.override = lambda pdu: pdu if pdu[0] == 6 else None
    with pytest.raises(Refused, match=r"reads back as -10\.0"):
        await unit.write(setpoint=4)


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        ("86 03", Refused, "exception 03, illegal data value"),
        ("86 63", Refused, "exception 63"),
        ("86 06", NoAnswer, "device busy"),
        ("06 00 05 00 27", BadReply, "acknowledged something other"),
    ],
)
async def test_any_other_answer_is_told_in_words(bench, profile, reply, error, words):
    unit = await bench(profile(SETPOINT))
    unit.override = lambda pdu: bytes.fromhex(reply) if pdu[0] == 6 else None
    with pytest.raises(error, match=words):
        await unit.write(setpoint=4)
    assert writes(unit) == ["06 00 05 00 28"]


async def test_bits_are_changed_in_the_register_as_it_is_now(bench, profile):
    unit = await bench(profile("fan: {holding: 0, bits: 2-3, options: [off, low, high], write: settings}"))
    hold(unit, 0, 0xF0F3)
    await unit.write(fan="high")
    assert writes(unit) == ["06 00 00 f0 fb"]


async def test_a_setting_in_the_same_register_is_read_again(bench, profile):
    unit = await bench(
        profile("word: {holding: 0, read: settings}\nfan: {holding: 0, bit: 0, write: settings, read: poll}")
    )
    await unit.write(fan="on")
    assert unit.shown("word") in ((None, "offline"), (101, "good"))
    await until(lambda: unit.shown("word") == (101, "good"))


async def test_an_exponent_is_read_afresh_before_a_write(bench, profile):
    unit = await bench(profile(SUNSPEC))
    hold(unit, 1, -1)
    await unit.write(limit=70)
    assert (await unit.write(limit=12.34)).values == {"limit": 12.3}
    assert writes(unit) == ["06 00 00 02 bc", "06 00 00 00 7b"]


@pytest.mark.parametrize(("exponent", "error"), [(1, Invalid), (-4, Invalid), (-0x8000, Refused)])
async def test_what_the_exponent_does_not_allow_is_not_sent(bench, profile, exponent, error):
    unit = await bench(profile(SUNSPEC))
    hold(unit, 1, exponent)
    for _ in range(2):  # before and after it is known
        with pytest.raises(error):
            await unit.write(limit=105)
    assert writes(unit) == []


async def test_a_value_that_means_none_is_not_sent(bench, profile):
    unit = await bench(profile("a: {holding: 0, no_value: 99, write: settings, minimum: 0, maximum: 100}"))
    with pytest.raises(Invalid, match="means no value"):
        await unit.write(a=99)


async def test_functions_and_addresses_are_the_profiles(bench, profile):
    points = """
        mode: {input: 1, write_address: 7, options: [a, b], write: settings}
        pump: {discrete: 2, write_address: 9, write: settings}
        lamp: {coil: 3, write: settings, write_function: 5}
        blind: {holding: 4, write: settings, readable: false, minimum: 0, maximum: 9}
        start: {holding: 8, type: action, value: 0xCF}
        stop: {holding: 8, type: action, value: 0xCE, write_function: 6}
        reset: {command: 42 01}
    """
    unit = await bench(profile(points, "write_function: [15, 16]"))

    await unit.write(mode="b", pump="on", lamp="on", blind=3, start="PRESS", stop="PRESS", reset="PRESS")

    assert writes(unit) == [
        *("10 00 07 00 01 02 00 01", "0f 00 09 00 01 01 01", "05 00 03 ff 00", "10 00 04 00 01 02 00 03"),
        *("10 00 08 00 01 02 00 cf", "06 00 08 00 ce", "42 01"),
    ]
    assert unit.shown("blind") == (3, "assumed")


async def test_a_write_that_shows_late_is_waited_for(bench, profile, monkeypatch):
    monkeypatch.setattr("adapters.modbus.driver.SETTLING_PAUSE", 0.001)
    unit = await bench(profile("pump: {coil: 0, write: settings, settle: 5s}"))
    stale = [b"\1\1\0"] * 3
    unit.override = lambda pdu: stale.pop() if writes(unit) and pdu[0] == 1 and stale else None
    await unit.write(pump="on")
    assert (unit.shown("pump"), stale) == ((True, "good"), [])


async def test_a_reversed_boards_write_is_read_back(bench, profile):
    unit = await bench(profile("k12: {coil: 11, write: settings}", "coil_bytes: reversed\ncoil_count: 32"))
    await unit.write(k12="on")
    assert unit.asked[-2:] == ["05 00 0b ff 00", "01 00 00 00 20"]


@pytest.mark.parametrize("moves_at_once", [True, False])
async def test_a_new_address_is_read_back_wherever_the_unit_answers(bench, profile, moves_at_once):
    row = "address: {holding: 20, type: float32, own_address: true, write: service, minimum: 1, maximum: 247}"
    unit = await bench(profile(row), timeout=0.3)
    if not moves_at_once:
        unit.simulator._listen = lambda address: None
    written = await unit.write(address=9)
    assert "`address: 9`" in written.note
    assert unit.memory.address == 9


async def test_a_neighbours_address_is_refused(rig):
    meter, sensor = rig.simulator("pzem004t"), rig.simulator("xy_md02", address=2)
    keys = {"port": (await rig.port(meter, sensor)).name, "writes": "service"}
    devices = {"meter": {"model": "pzem004t", **keys}, "sensor": {"model": "xy_md02", "address": 2, **keys}}
    hub = (await rig.bridge(devices)).hub
    await until(lambda: hub.devices["meter"].online)
    with pytest.raises(Invalid, match="sensor"):
        await hub.worker("meter").write({"address": 2}, "test")
    assert meter.writes == 0
