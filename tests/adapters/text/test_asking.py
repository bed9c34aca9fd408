"""Asked profiles on a line."""

import pytest

from adapters.text import round as rounds
from adapters.text.driver import UNCONFIRMED
from bridge.contract import Invalid, NoAnswer, Refused
from bridge.ports import port as ports
from bridge.simulation import Fault
from tests.support.observing import watch
from tests.support.rig import settled, shown
from tests.support.text import SUPPLY, profile_file, scripted
from tests.support.waiting import polls, until

BRISK = {"timeout": 0.1}


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(ports, "OWED_FOR_SECONDS", (0.4, 0.4))
    monkeypatch.setattr(rounds, "PAUSES", (0.3, 0.3))


def supply(**changes):
    """One that keeps its limit, and acknowledges nothing."""

    def keep(request):
        replies["VOLT?"] = b"%+.8E\n" % float(request.split()[1])

    replies = {"MEAS:VOLT?": b"11.998\n", "MEAS:CURR?": b"0.25\n", "VOLT?": b"+1.2E+01\n", "OUTP?": b"1\n"}
    replies |= {"VOLT": keep, **changes}
    return replies


def good_values(seen, key):
    return {value for _, point, value, quality in seen.readings if point == key and quality == "good"}


async def test_a_write_is_formatted_sent_once_and_read_back(rig):
    bench = await scripted(rig, "start: 'SYST:REM 1,2'" + SUPPLY, supply(), **BRISK, confirm=True)
    await settled(bench.device)
    assert (bench.shown("limit"), bench.shown("output")) == ((12, "good"), ("on", "good"))

    written = await bench.write(limit=5.126)

    assert (written.values, written.note, bench.shown("limit")) == ({"limit": 5.13}, None, (5.13, "good"))
    assert [request for request in bench.simulator.requests if "?" not in request] == ["SYST:REM 1,2", "VOLT 5.13"]
    with pytest.raises(Refused, match="reads back as on"):
        await bench.write(output="off")


async def test_a_reply_to_a_write_that_nobody_awaits_is_not_the_read_back(rig):
    bench = await scripted(rig, SUPPLY, supply(VOLT=b"5.00\n"), timeout=0.3)
    with pytest.raises(Refused, match="reads back as 12"):
        await bench.write(limit=5)


async def test_a_write_without_any_answer_says_so(rig):
    text = "  text: {set: 'DISP {value}/', type: string, characters: /, write: settings}"
    bench = await scripted(rig, SUPPLY + text, supply(), **BRISK)
    assert (await bench.write(text="Hi")).note == UNCONFIRMED
    assert bench.shown("text") == ("Hi", "assumed")
    for text in ("a;*RST", "a\nOUTP 0", "a b", "a/b"):
        with pytest.raises(Invalid):
            await bench.write(text=text)
    assert [request for request in bench.simulator.requests if "?" not in request] == ["DISP Hi/"]


async def test_a_balance_zeroes_refuses_and_shows_no_overload_as_a_weight(rig):
    replies = {"SI": b"S S      31.07 g\r\n", "I4": b'I4 A "0815"\r\n', "Z": [b"Z A\r\n", b"Z +\r\n", b"Z @\r\n"]}
    bench = await scripted(rig, "extends: mt_sics\npoints: {zero: {patience: 0.2s}}", replies, **BRISK)
    await settled(bench.device)
    assert (bench.shown("weight"), bench.device.identity) == ((31.07, "good"), {"serial_number": "0815"})

    assert (await bench.write(zero="PRESS")).note is None
    with pytest.raises(Refused, match=r"answered 'Z \+'"):
        await bench.write(zero="PRESS")
    with pytest.raises(NoAnswer, match="may have taken"):
        await bench.write(zero="PRESS")
    for reply, sample in {
        b"S D      -0.52 g\r\n": (-0.52, "uncertain"),
        b"S +\r\n": (None, "fault"),
        b"S S      31.07 g\r\n": (31.07, "good"),
        b"S S      3.07 g\r\n": (None, "fault"),
        b"S S     155.35 ct\r\n": (None, "absent"),
        b"ES\r\n": (None, "fault"),
    }.items():
        replies["SI"] = reply
        await until(lambda sample=sample: bench.shown("weight") == sample)


@pytest.mark.parametrize("fault", [Fault.DELAY, Fault.DROP, "a line of noise", "a damaged digit"])
async def test_no_reply_is_taken_for_that_of_another_request(rig, fault):
    replies = supply()
    bench = await scripted(rig, SUPPLY, replies, **BRISK)
    seen = watch(bench.hub)
    if isinstance(fault, Fault):
        faults = [fault]
        bench.port.delay = 0.3
        bench.port.faults = lambda reply: faults.pop() if faults and reply == b"11.998\n" else None
    else:
        replies["MEAS:VOLT?"] = [b"?\r11.998\n" if "noise" in fault else b"\x001.998\n", b"11.998\n"]

    await polls(bench.device, 4)

    assert (bench.shown("voltage"), bench.shown("current")) == ((11.998, "good"), (0.25, "good"))
    assert good_values(seen, "voltage") <= {11.998}
    assert good_values(seen, "current") <= {0.25}


async def test_the_end_of_a_late_reply_is_no_reply_to_the_same_request(rig):
    replies = {"X": b"11.998\n"}
    bench = await scripted(rig, "points: {x: {ask: X}}", replies, **BRISK)
    seen = watch(bench.hub)
    replies["X"] = [b"11.", b"998\n", b"12\n"]
    await until(lambda: bench.shown("x") == (12, "good"))
    assert good_values(seen, "x") == {12}


async def test_junk_ahead_of_a_late_reply_does_not_make_it_the_next_request_s(rig):
    replies = supply()
    bench = await scripted(rig, SUPPLY, replies, **BRISK)
    await settled(bench.device)
    seen = watch(bench.hub)

    def hold_back(request):
        replies["MEAS:CURR?"] = [b"11.998\n", b"0.5\n"]
        return b"x\0"

    replies["MEAS:VOLT?"] = [hold_back, b"11.998\n"]
    await until(lambda: bench.shown("current") == (0.5, "good"))
    assert good_values(seen, "current") == {0.5}


async def test_a_line_of_noise_does_not_make_a_late_reply_the_next_request_s(rig):
    replies = supply()
    bench = await scripted(rig, SUPPLY, replies, **BRISK)
    await settled(bench.device)
    seen = watch(bench.hub)

    def noise(request):
        """The true reply comes with whatever is asked next, which the unit is too busy to hear."""
        usual = dict(replies)

        def late(request):
            replies.update(usual, **{"MEAS:VOLT?": b"11.998\n", "MEAS:CURR?": b"0.5\n"})
            return b"11.998\n"

        replies.update(dict.fromkeys(usual, late))
        return b"?\n"

    replies["MEAS:VOLT?"] = noise
    await until(lambda: bench.shown("current") == (0.5, "good"))
    assert good_values(seen, "current") == {0.5}


PRESSES = "".join(f"  {key}: {{type: action, set: {key.upper()}, accepted: '^OK$'}}\n" for key in ("zero", "tare"))


async def test_a_line_of_noise_does_not_make_a_late_acknowledgement_the_next_write_s(rig):
    replies = supply()
    bench = await scripted(rig, SUPPLY + PRESSES, replies, **BRISK, interval=60)
    await settled(bench.device)

    def noise(request):
        usual = dict(replies)

        def late(request):
            replies.update(usual, TARE=None)
            return b"OK\n"

        replies.update(dict.fromkeys([*usual, "TARE"], late))
        return b"?\n"

    replies["ZERO"] = noise
    for key in ("zero", "tare"):
        with pytest.raises(NoAnswer):
            await bench.write(**{key: "PRESS"})


async def test_a_write_need_not_wait_after_one_that_was_refused(rig, monkeypatch):
    monkeypatch.setattr(ports, "OWED_FOR_SECONDS", (60, 60))
    bench = await scripted(rig, SUPPLY + PRESSES, supply(ZERO=b"ERR\n", TARE=b"OK\n"), **BRISK, interval=60)
    await settled(bench.device)

    with pytest.raises(Refused, match="answered 'ERR'"):
        await bench.write(zero="PRESS")
    assert (await bench.write(tare="PRESS")).note is None


async def test_junk_ahead_of_every_reply_leaves_doubt_only_where_it_may_be_a_damaged_digit(rig):
    replies = supply(**{"MEAS:VOLT?": b"\xff11.998\n", "MEAS:CURR?": b"\x000.25\n", "VOLT?": b"\x00+12\n"})
    bench = await scripted(rig, SUPPLY, replies)
    await settled(bench.device)
    assert [bench.shown(key)[1] for key in ("voltage", "current", "limit")] == ["good", "uncertain", "good"]


async def test_confirm_keeps_a_changed_digit_out(rig):
    replies = supply()
    bench = await scripted(rig, SUPPLY, replies, confirm=True)
    seen = watch(bench.hub)
    replies["MEAS:VOLT?"] = [b"71.998\n", b"11.998\n", b"11.998\n", b"12.5\n"]
    await until(lambda: bench.shown("voltage") == (12.5, "good"))
    assert good_values(seen, "voltage") == {12.5}


async def test_a_request_that_is_ignored_costs_no_other_and_is_tried_again(rig):
    replies = supply(**{"MEAS:VOLT?": None})
    bench = await scripted(rig, SUPPLY + "  power: {ask: 'POW?'}\n  mode: {ask: 'OUTP?'}", replies, **BRISK)
    assert (bench.shown("power"), bench.shown("mode")) == ((None, "offline"), (1, "good"))
    assert (bench.shown("voltage"), bench.shown("current")) == ((None, "offline"), (0.25, "good"))

    replies["MEAS:VOLT?"] = b"3\n"
    await until(lambda: bench.shown("voltage") == (3, "good"))
    assert bench.device.outages == 0


@pytest.mark.parametrize("identity", [b'I4 A "0815"\r\n', b"ES\r\n"], ids=["known", "unknown"])
async def test_a_fence_is_used_only_if_the_unit_knows_it(rig, identity):
    replies = {"SI": b"S S      31.07 g\r\n", "I4": identity}
    bench = await scripted(rig, "mt_sics", replies, **BRISK)
    await settled(bench.device)
    bench.simulator.requests.clear()
    replies["SI"] = [None, b"S S      32.00 g\r\n"]

    await until(lambda: bench.shown("weight") == (32, "good"))

    assert ("I4" in bench.simulator.requests, bench.device.outages) == (b"0815" in identity, 0)


async def test_a_stop_does_not_wait_for_a_reply_that_is_owed(rig, monkeypatch):
    monkeypatch.setattr(ports, "OWED_FOR_SECONDS", (30, 30))
    replies = supply()
    bench = await scripted(rig, SUPPLY, replies, **BRISK)
    replies["MEAS:VOLT?"] = None
    await until(lambda: any(debt.holds_up for debt in bench.device.port.ledger.debts()))

    await bench.hub.stop()

    assert bench.device.port.ledger.debts()


async def test_an_instrument_with_settings_only_still_goes_offline(rig):
    bench = await scripted(rig, "points: {x: {ask: X, read: settings}}", {"X": b"1\n"}, **BRISK)
    bench.port.silent = True
    await until(lambda: not bench.device.online)
    asked = len(bench.port.received)
    await until(lambda: len(bench.port.received) > asked + 3)
    assert not bench.device.online


async def test_units_share_a_bus_by_their_address(rig):
    points = "points: {x: {ask: 'R{address:02d}', find: '^{address:02d}=(.*)'}}"
    model = profile_file(rig.folder, points + "\nexamples: [{ask: 'R{address:02d}', frame: '{address:02d}=0'}]")
    units = {address: rig.simulator(model, address=address) for address in (1, 11)}
    port = await rig.port(*units.values())
    for address, unit in units.items():
        unit.held["x"] = f"{address}.5"
    devices = {f"at{n}": {"model": model, "port": port.name, "address": n, "timeout": 1} for n in units}

    hub = (await rig.bridge(devices)).hub

    await until(lambda: all(shown(hub.devices[f"at{n}"], "x") == (n + 0.5, "good") for n in units))
