"""A value does not stay good while failures draw a poll out."""

from tests.support.mischief import ignore
from tests.support.observing import watch
from tests.support.rig import QUICK, settled
from tests.support.waiting import until


def qualities(seen, name):
    return [quality for device, key, _, quality in seen.readings if (device, key) == (name, "value")]


async def start_bus(rig, addresses, **keys):
    units = {name: rig.simulator("omd601", address=address, **keys) for name, address in addresses.items()}
    port = await rig.port(*units.values())
    shared = {"model": "omd601", "port": port.name, "points": ["value"], **QUICK, **keys}
    hub = (await rig.bridge({name: shared | {"address": address} for name, address in addresses.items()})).hub
    for device in hub.devices.values():
        await settled(device)
    return units, hub, watch(hub)


async def test_a_unit_that_waits_for_its_neighbours_reply_is_uncertain_meanwhile(rig):
    units, hub, seen = await start_bus(rig, {"left": 1, "right": 2}, direct_replies=True, timeout=0.4)

    ignore(units["left"], b"#01")
    await until(lambda: len(qualities(seen, "right")) == 2, timeout=20)

    assert qualities(seen, "right") == ["uncertain", "good"]
    assert hub.devices["right"].outages == 0


async def test_on_a_free_line_a_silent_unit_goes_straight_offline(rig):
    units, hub, seen = await start_bus(rig, {"alone": 1})

    ignore(units["alone"], b"#01")
    await until(lambda: not hub.devices["alone"].online)

    assert qualities(seen, "alone") == ["offline"]
