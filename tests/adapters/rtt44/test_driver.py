import pytest

from tests.support.rig import shown
from tests.support.waiting import until


async def test_each_channel_is_read(rig):
    relay = await rig.instrument("rtt44")
    device = (await rig.worker(relay)).device

    assert relay.port.received.startswith(b"\x0202309\x03")
    assert shown(device, "k1_temperature") == (68, "good")
    assert shown(device, "k3_upper") == (150, "good")
    assert shown(device, "k4_state") == ("on", "good")
    assert shown(device, "k5_temperature") == (None, "absent")
    assert device.identity == {"serial_number": "02309"}


async def test_a_shorted_sensor_is_a_fault_whatever_its_digits(rig):
    relay = await rig.instrument("rtt44")
    device = (await rig.worker(relay)).device

    relay.simulator.channels[1].state = "ZWA"

    await until(lambda: shown(device, "k2_problem") == (True, "good"))
    assert shown(device, "k2_temperature") == (None, "fault")
    assert shown(device, "k1_temperature") == (68, "good")


async def test_a_reply_from_another_relay_is_not_ours(rig):
    relay = await rig.instrument("rtt44", timeout=0.05)
    foreign = rig.simulator("rtt44", address="11111")
    relay.simulator.receive = lambda request: foreign.receive(b"\x0211111\x03")
    device = (await rig.bridge({"relay": relay})).hub.devices["relay"]

    await until(lambda: device.statistics.errors["bad_reply"] >= 3)
    assert shown(device, "k1_temperature") == (None, "offline")


@pytest.mark.parametrize(
    ("channel", "changes", "expected"),
    [
        (2, {"temperature": 221}, {"k2_temperature": (221, "uncertain")}),
        (2, {"upper": 300}, {"k2_upper": (300, "uncertain")}),
        (5, {"temperature": 123}, {"k5_temperature": (123, "uncertain")}),
        (2, {"mode": 9}, {"k2_mode": (9, "uncertain"), "k2_upper": (130, "uncertain")}),
        (
            1,
            {"state": "RWL"},
            {"k1_state": (None, "fault"), "k1_problem": (None, "fault"), "k1_temperature": (68, "uncertain")},
        ),
    ],
)
async def test_a_field_that_the_document_rules_out_costs_no_other(rig, channel, changes, expected):
    relay = await rig.instrument("rtt44", timeout=0.2)
    device = (await rig.worker(relay)).device
    before = {key: shown(device, key) for key in device.points}

    vars(relay.simulator.channels[channel - 1]).update(changes)

    await until(lambda: {key: shown(device, key) for key in device.points} == before | expected)
    assert not device.outages
