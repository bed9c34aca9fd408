"""The port and the unit are the ones that are meant."""

import asyncio
import time
from itertools import pairwise

import pytest

from bridge.contract import Invalid, NoAnswer
from bridge.simulation import SimulatedTerminal
from tests.support.mischief import intercept
from tests.support.observing import watch
from tests.support.processes import POINTBRIDGE, run
from tests.support.rig import QUICK, settled, shown
from tests.support.waiting import polls, until

# By model: a point that tells two units apart, its values in them, and a write.
UNITS = {
    "lb706": ("temperature", (-18, 25), {"log_interval": 7}),
    "l420": ("value", (100, 700), {"averaging": 7}),
    "omd601": ("value", (100, 700), {"limit_1": 7}),
}


def unit_of(rig, model, number):
    simulator, value = rig.simulator(model), UNITS[model][1][number % 2]
    simulator.serial_number, simulator.temperature = 100 + number, value if model == "lb706" else 684
    simulator.light = value
    if model == "omd601":
        simulator.counter.input_a, simulator.counter.identity["1Y"] = value, f"OMD601 {100 + number}"
    return simulator


@pytest.fixture
def pair(rig):
    async def start(model, **freezer_keys):
        ports = [await rig.port(unit_of(rig, model, number)) for number in (0, 1)]
        keys = {"model": model, "writes": "settings", "points": UNITS[model][0], **QUICK}
        keys |= {"address": 1} if model == "l420" else {}
        devices = {"freezer": keys | {"port": ports[0].name} | freezer_keys, "office": keys | {"port": ports[1].name}}
        service = await rig.bridge(devices)
        await until(lambda: all("serial_number" in each.identity for each in service.hub.devices.values()))
        return service, ports

    return start


async def replug(ports, simulators):
    for port in ports:
        port.unplug()
    for port, simulator in zip(ports, simulators, strict=True):
        port.simulators = (simulator,)
        await port.plug_in()


@pytest.mark.parametrize("model", UNITS)
async def test_swapped_units_stay_offline_until_a_reload(pair, model):
    key, (cold, warm), write = UNITS[model]
    service, ports = await pair(model)
    freezer, office = service.hub.devices.values()
    seen = watch(service.hub)

    await replug(ports, [port.simulators[0] for port in reversed(ports)])
    await until(lambda: "which office had" in str(freezer.error) and "which freezer had" in str(office.error))
    with pytest.raises(NoAnswer, match="Nothing was sent"):
        await service.hub.worker("freezer").write(write, "test")
    assert [each for each in seen.readings if each[3] == "good"] == []

    await service.reload(service.settings, accept_units=False)
    failures = freezer.statistics.errors.total()
    await until(lambda: freezer.statistics.errors.total() > failures)
    assert not freezer.online

    await service.reload(service.settings)
    await until(lambda: (shown(freezer, key), shown(office, key)) == ((warm, "good"), (cold, "good")))


@pytest.mark.parametrize("model", UNITS)
async def test_a_write_asks_who_is_there_even_if_no_poll_has_noticed(pair, model):
    service, ports = await pair(model, interval="1h")
    ports[0].simulators = ports[1].simulators

    with pytest.raises(NoAnswer, match=r"which office had.*Nothing was sent"):
        await service.hub.worker("freezer").write(UNITS[model][2], "test")


@pytest.mark.parametrize("model", UNITS)
async def test_a_replacement_keeps_working_and_is_logged(rig, pair, model, caplog):
    service, ports = await pair(model)

    await replug(ports[:1], [unit_of(rig, model, 3)])

    await until(lambda: shown(service.hub.devices["freezer"], UNITS[model][0]) == (UNITS[model][1][1], "good"))
    assert "the serial number has changed from " in caplog.text


@pytest.mark.parametrize("model", UNITS)
async def test_with_the_key_no_other_unit_may_answer(rig, pair, model):
    service, ports = await pair(model, serial_number="0100")
    freezer = service.hub.devices["freezer"]

    await replug(ports[:1], [unit_of(rig, model, 3)])

    await until(lambda: "103, not 0100" in str(freezer.error))
    assert not freezer.online


async def test_equal_numbers_alone_mean_nothing(rig):
    panels = {name: await rig.instrument("lb706", points="temperature") for name in ("one", "two")}
    devices = (await rig.bridge(panels)).hub.devices.values()
    await asyncio.gather(*map(polls, devices))

    await replug([panel.port for panel in panels.values()], [panel.simulator for panel in panels.values()])

    await until(lambda: all(device.online and device.outages for device in devices))


@pytest.mark.parametrize(
    ("model", "key"), [("l420", "sonbus_address"), ("l420", "modbus_address"), ("omd601", "address")]
)
async def test_a_neighbours_address_is_refused(rig, model, key):
    units = [rig.simulator(model, address=address) for address in (1, 2)]
    if key == "modbus_address":
        units[1].settings[key] = 2
    port = await rig.port(*units)
    keys = {"model": model, "port": port.name, "writes": "service", "points": ["value", key], **QUICK}
    hub = (await rig.bridge({"one": keys | {"address": 1}, "two": keys | {"address": 2}})).hub
    await asyncio.gather(*map(settled, hub.devices.values()))

    with pytest.raises(Invalid, match="two has that address on the same port"):
        await hub.worker("one").write({key: 2}, "test")
    assert (await hub.worker("one").write({key: 3}, "test")).values == {key: 3}
    with pytest.raises(Invalid, match="one has that address"):
        await hub.worker("two").write({key: 3}, "test")


async def test_two_names_of_an_adapter_that_appears_later_make_one_bus_and_can_part_again(rig):
    by_id, by_path = rig.folder / "by-id", rig.folder / "by-path"
    keys = {"model": "omd601", "points": "value", **QUICK}
    devices = {"one": keys | {"port": str(by_id), "address": 1}, "two": keys | {"port": str(by_path), "address": 2}}
    hub = (await rig.bridge(devices)).hub
    one, two = hub.devices.values()
    await until(lambda: "does not exist" in str(one.error) and "does not exist" in str(two.error))

    units = [rig.simulator("omd601", address=address) for address in (1, 2)]
    async with SimulatedTerminal(*units, link=by_id):
        by_path.symlink_to(by_id.resolve())
        await until(lambda: one.online and two.online)
        assert hub.ports == [one.port] == [two.port]
        by_path.unlink()

    async with SimulatedTerminal(units[0], link=by_id), SimulatedTerminal(units[1], link=by_path):
        await until(lambda: one.online and two.online and one.port is not two.port)


async def test_a_single_command_keeps_the_gap_that_a_neighbour_asks_for(rig):
    counter = await rig.instrument("omd601", points="value,channel_b")
    times = []
    intercept(counter.simulator, b"", lambda request, receive: times.append(time.monotonic()) or receive(request))
    config = rig.config_file({"unit": counter, "slow": counter.keys | {"address": 1, "turnaround": "50ms"}})

    assert (await run(POINTBRIDGE, "read", "-c", config, "unit")).status == 0
    assert min(later - earlier for earlier, later in pairwise(times)) >= 0.045
