"""Noise and silence say nothing about a panel, and nothing that its document rules out is good."""

import asyncio

import pytest

from adapters.lb706 import ADAPTER
from bridge.contract import NoAnswer, NotPermitted
from bridge.devices import Hub
from bridge.scanning import plan_scan, scan_port
from bridge.settings import configure_device
from tests.support.mischief import alter_replies, intercept
from tests.support.observing import watch
from tests.support.rig import shown
from tests.support.waiting import polls, until

CLIMATE = ("temperature", "humidity", "dew_point", "water_vapour")


async def test_garbled_replies_do_not_make_a_probe_absent(rig):
    instrument = await rig.instrument("lb706", {"probe": "lb701"}, timeout=0.1, points=["temperature", "probe_version"])
    instrument.simulator.replies["0101"] = "40:0101"
    garbled = [b"0101??:40\r\n"] * 3
    alter_replies(instrument.simulator, lambda reply: garbled.pop() if garbled and reply[:4] == b"0101" else reply)
    hub = (await rig.bridge({"unit": instrument})).hub
    seen = watch(hub)
    await polls(hub.devices["unit"], 2)

    assert {(key, quality) for _, key, _, quality in seen.readings} == {
        ("temperature", "fault"),
        ("probe_version", "fault"),
    }


async def test_silence_is_not_taken_for_a_missing_logger(panel):
    bench = await panel(timeout=0.1, points=["temperature"])
    bench.simulator.replies["0400"] = None
    with pytest.raises(NoAnswer) as caught:
        await bench.worker.download_log()
    assert not isinstance(caught.value, NotPermitted)

    del bench.simulator.replies["0400"], bench.simulator.logger.pages[2:]
    assert (await bench.worker.download_log()).records


async def test_requests_that_a_busy_panel_ignores_make_no_point_absent(rig):
    instrument = await rig.instrument("lb706", timeout=0.1, interval=5, points=["temperature", "log_interval"])
    ignored = []

    def busy(request, receive):
        if (ignored or request.startswith(b"0400")) and len(ignored) < 3:
            return ignored.append(request) or []
        return receive(request)

    intercept(instrument.simulator, b"", busy)

    assert shown((await rig.worker(instrument)).device, "log_interval") == (10, "good")


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ("0000:00007FFF:FFFFFFF6:00008000:FFFFFFFF", ["fault"] * 4),
        ("0400:00007FFF:00001194:FFFFEE6C:00002CD3", ["good", "good", "uncertain", "good"]),  # wide range; -45 °C
        ("0000:00002711:00002710:00002710:0001869F", ["uncertain", "uncertain", "good", "good"]),
    ],
)
async def test_outside_the_documents_ranges_nothing_is_good(panel, block, expected):
    bench = await panel({"probe": "lb701"}, {"0200": block}, points=CLIMATE)

    assert [bench.shown(key)[1] for key in CLIMATE] == expected


@pytest.mark.parametrize(
    ("replies", "faulty"),
    [
        ({"0501": "48:B000:01:0971:02:E5"}, {"temperature"}),
        ({"020A": "0706:00011C:0100:41"}, {"temperature", "pressure"}),
        ({"020A": "0706:00011C:0100:10:04B7:0017"}, {"temperature", "pressure"}),
        ({"0601": "49"}, {"pressure"}),
        ({"0601": "45"}, {"pressure"}),
    ],
)
async def test_a_fatal_status_spoils_the_measurements_from_the_first_poll(rig, replies, faulty):
    instrument = await rig.instrument("lb706", autosend=True, points=["temperature", "pressure", "barometer_missing"])
    instrument.simulator.replies.update(replies)
    hub = (await rig.bridge({"unit": instrument})).hub
    seen = watch(hub)
    await polls(hub.devices["unit"], 2)

    measured = {(key, quality) for _, key, _, quality in seen.readings if key != "barometer_missing"}
    assert measured == {(key, "fault" if key in faulty else "good") for key in ("temperature", "pressure")}


@pytest.mark.parametrize(("versions", "named"), [("0300:0300", "firmware 3.0"), ("020C:020A", "back to 2.10")])
async def test_firmware_that_is_not_compatible_with_the_document_is_refused(rig, versions, named):
    instrument = await rig.instrument("lb706")
    instrument.simulator.replies["020A"] = f"0706:00{versions}:00:04B7:0017"
    device = (await rig.bridge({"unit": instrument})).hub.devices["unit"]

    await until(lambda: named in str(device.error))
    assert {line[:4] for line in bytes(instrument.port.received).split()} == {b"020A"}


async def test_a_p2_probe_has_no_sensor_types(panel):
    keys = ["probe_temperature_sensor", "probe_humidity_sensor"]
    bench = await panel({"probe": "lb701"}, {"0101": "40:8000:02:0315:21:B4"}, points=keys)

    assert [bench.shown(key) for key in keys] == [("unknown", "good")] * 2


@pytest.mark.parametrize("scanning", [False, True])
async def test_a_panel_gets_its_time_to_wake(rig, scanning):
    instrument = await rig.instrument("lb706", timeout=0.1)
    instrument.port.silent = True
    asyncio.get_running_loop().call_later(1, setattr, instrument.port, "silent", False)

    if scanning:
        rounds = plan_scan([ADAPTER], instrument.port.name, address=None, timeout=0.1, every_rate=False)
        assert await scan_port(rounds, to_the_end=False, progress=lambda done, total: None, tracer=None)
    else:
        hub = Hub()
        rig.push_async_callback(hub.stop)
        worker = hub.add(configure_device("unit", instrument.keys))
        await worker.connect()
        assert worker.device.online
