"""Every adapter on a line that drops, delays, splits, echoes, truncates and corrupts, and that vanishes."""

from contextlib import suppress

import pytest

from bridge.contract import BridgeError
from bridge.simulation import Fault, RandomFaults
from tests.support.observing import watch
from tests.support.rig import settled
from tests.support.waiting import polls, until

TIMEOUT = 0.05
# Model, keys, a setting with where the simulator holds it, and whether the protocol has a checksum.
CASES = {
    "lb706": ("lb706", {}, ("log_interval", lambda panel: panel.logger.interval.value), True),
    "lb706-autosend": ("lb706", {"autosend": True}, None, True),
    "omd601": ("omd601", {}, ("limit_1", lambda unit: unit.counter.settings["1L"]), False),
    "omd601-messbus": ("omd601", {"protocol": "messbus"}, ("limit_1", lambda unit: unit.counter.settings["1L"]), True),
    "omd601-stream": ("omd601", {"protocol": "messbus_stream"}, None, True),
    "l420": ("l420", {}, ("averaging", lambda meter: meter.settings["averaging"]), False),
    "rtt44": ("rtt44", {}, None, False),
}


@pytest.mark.parametrize("echo", [False, True], ids=["plain", "echo"])
@pytest.mark.parametrize("case", CASES)
async def test_a_good_value_is_always_the_true_one(rig, case, echo):
    model, keys, setting, has_checksum = CASES[case]
    keys = keys | {"writes": "settings", "interval": 0.01, "timeout": TIMEOUT, "confirm": not has_checksum}
    instrument = await rig.instrument(model, **keys)
    port = instrument.port
    port.echo, port.delay = echo, 1.5 * TIMEOUT
    hub = (await rig.bridge({"unit": instrument})).hub
    device = hub.devices["unit"]
    await settled(device)
    truth = {key: device.readings[key].value for key, point in device.points.items() if point.polled}
    seen, spoilt = watch(hub), []

    faults = RandomFaults(dict.fromkeys(Fault, 0.1 if "stream" in case else 0.01), seed=len(case) + echo)
    port.faults = lambda reply: spoilt.append(faults(reply)) or spoilt[-1]
    if setting:
        await write_through_faults(hub.worker("unit"), instrument, *setting)
    await until(lambda: set(spoilt) >= set(Fault), timeout=90)
    port.unplug()
    await until(lambda: not device.online)
    port.faults = lambda reply: None
    await port.plug_in()
    await polls(device, 2)

    good = {(key, value) for _, key, value, quality in seen.readings if key in truth and quality == "good"}
    assert good
    assert good <= truth.items()
    assert device.statistics.errors["adapter"] == 0


async def write_through_faults(worker, instrument, key, held):
    for value in range(10, 25):
        await until(lambda: worker.device.online)
        with suppress(BridgeError):
            await worker.write({key: value}, "test")
            assert held(instrument.simulator) == value
