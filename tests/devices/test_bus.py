import time

from bridge.simulation import Fault
from tests.support.mischief import intercept, once
from tests.support.observing import watch
from tests.support.rig import QUICK, shown
from tests.support.waiting import polls, until


async def relay_bus(rig, fitted, configured, paced=False, **keys):
    port = await rig.port(*(rig.simulator("rtt44", address=address) for address in fitted), paced=paced)
    devices = {f"relay_{n}": {"model": "rtt44", "port": port.name, "address": n, **QUICK, **keys} for n in configured}
    return port, list((await rig.bridge(devices)).hub.devices.values())


async def test_a_dead_unit_backs_off_and_leaves_the_line_to_the_others(rig):
    _, (first, dead, *others) = await relay_bus(rig, (1, 3, 4), (1, 2, 3, 4), interval=0.02, timeout=0.1)
    await until(lambda: dead.statistics.errors.total() >= 4)

    await polls(first, 40)

    assert dead.statistics.errors.total() <= 4 + 5  # without backing off it would be asked 40 times
    assert all(device.statistics.polls >= first.statistics.polls - 5 for device in others)


async def test_an_overloaded_line_is_shared_fairly_and_says_once_what_it_can_do(rig, caplog):
    _, devices = await relay_bus(rig, (1, 2, 3), (1, 2, 3), paced=True, interval=0.1)

    await polls(devices[0], 6)

    counts = [device.statistics.polls for device in devices]
    assert max(counts) - min(counts) <= 1
    (warning,) = (record for record in caplog.records if "is possible" in record.getMessage())
    assert warning.args[1] >= 3 * 79 * 10 / 9600


async def test_requests_on_a_bus_keep_the_turnaround_gap(rig):
    port, devices = await relay_bus(rig, (1, 2), (1, 2), interval=0, turnaround="30ms")
    asked = []
    intercept(port.simulators[0], b"\x02", lambda request, receive: asked.append(time.monotonic()) or receive(request))

    await polls(devices[1], 5)

    assert (asked[-1] - asked[0]) / (len(asked) - 1) >= 0.029  # a lower bound, which no slow machine can break


async def test_a_late_reply_is_never_another_units_value(rig):
    port = await rig.port(rig.simulator("omd601", address=1), rig.simulator("omd601", address=2))
    intercept(port.simulators[0], b"#01\r", lambda request, receive: [b">  111\r"])
    intercept(port.simulators[1], b"#02\r", lambda request, receive: [b">  222\r"])
    keys = {"model": "omd601", "port": port.name, "points": ["channel_a"], "interval": 0, "timeout": 0.3}
    hub = (await rig.bridge({"a": keys | {"address": 1}, "b": keys | {"address": 2}})).hub
    a, b = hub.devices.values()
    seen = watch(hub)
    await until(lambda: a.online and b.online)

    port.delay = 0.4
    port.faults = once(Fault.DELAY, lambda reply: b"111" in reply)
    await until(lambda: a.statistics.errors)
    await polls(b, 3)

    assert {value for name, key, value, _ in seen.readings if (name, key) == ("b", "channel_a")} == {222}
    assert shown(a, "channel_a") == (111, "good")
