import pytest

from bridge.contract import NoAnswer, Refused
from tests.support.mischief import ignore, intercept
from tests.support.observing import watch
from tests.support.rig import settled, shown
from tests.support.waiting import polls, until


def replace_data(counter, code, data):
    """Have the simulator send `data` whenever `code` is selected."""
    inside = counter.simulator.counter
    true_data = inside.data
    inside.data = lambda: data if inside.selected == code else true_data()


async def test_each_measurement_is_selected_and_then_requested(rig):
    counter = await rig.instrument("omd601", address=7)
    device = (await rig.worker(counter)).device

    assert counter.port.received.startswith(
        b"#071X\r#07\r#071x\r#07\r#072x\r#07\r#079x\r#07\r#071M\r#07\r#072M\r#07\r#07"
    )
    assert {key: shown(device, key) for key, point in device.points.items() if point.polled} == {
        "value": (1234, "good"),
        "channel_a": (1234, "good"),
        "channel_b": (50, "good"),
        "math": (1284, "good"),
        "minimum": (12, "good"),
        "maximum": (4321, "good"),
        "relay_1": (True, "good"),
        "relay_2": (False, "good"),
    }
    assert device.identity == {"serial_number": "OMD601 v.042, 05071516"}


@pytest.mark.parametrize(
    ("points", "cycle"),
    [("channel_b", b"#002x\r#00\r"), ("relay_1,relay_2", b"#001X\r#00\r"), ("tare", b"#001X\r#00\r")],
)
async def test_only_the_named_points_are_polled_and_each_time_selected(rig, points, cycle):
    counter = await rig.instrument("omd601", points=points)
    await polls((await rig.worker(counter)).device, 3)

    assert counter.port.received.startswith(3 * cycle)


async def test_data_ahead_of_the_acknowledgement_voids_the_poll(rig, caplog):
    counter = await rig.instrument("omd601", timeout=0.3)
    restore = intercept(counter.simulator, b"2x", lambda request, receive: restore() or [b">666.\r", *receive(request)])
    device = (await rig.worker(counter)).device

    assert shown(device, "channel_b") == (50, "good")
    assert device.statistics.errors == {"bad_reply": 1}
    assert "nobody asked for" in caplog.text


@pytest.mark.parametrize(
    ("code", "data", "faulty"),
    [
        ("2x", "E.PRET", {"channel_b"}),
        ("2x", "1.02.3", {"channel_b"}),
        ("2x", "0 50.0", {"channel_b"}),
        ("1X", "1 ------", {"value"}),
        ("1X", "  1234.", {"value", "relay_1", "relay_2"}),
        ("1D", "1.5", {"limit_1_delay"}),
    ],
)
async def test_data_of_the_wrong_shape_is_a_fault_of_that_point_alone(rig, code, data, faulty):
    counter = await rig.instrument("omd601")
    replace_data(counter, code, data)
    device = (await rig.worker(counter)).device

    assert {key for key in device.points if shown(device, key) == (None, "fault")} == faulty


async def test_a_selection_lost_once_is_made_again(rig):
    counter = await rig.instrument("omd601", points="value")
    hub = (await rig.bridge({"unit": counter})).hub
    await settled(hub.devices["unit"])
    seen = watch(hub)

    def forget_selection(request, receive):
        restore()
        counter.simulator.power_cycle()
        return receive(request)

    restore = intercept(counter.simulator, b"#00\r", forget_selection)
    await polls(hub.devices["unit"], 3)
    assert {quality for _, key, _, quality in seen.readings if key == "value"} <= {"good"}


@pytest.mark.parametrize(
    ("code", "key"), [(b"9x", "math"), (b"1X", "relay_1"), (b"1K", "limit_1"), (b"1Y", "serial_number")]
)
async def test_a_refused_select_does_not_take_the_device_offline(rig, caplog, code, key):
    counter = await rig.instrument("omd601")
    restore = intercept(counter.simulator, code, lambda request, receive: [b"?00\r"])
    device = (await rig.worker(counter)).device
    await polls(device, 2)
    restore()

    assert (device.outages, shown(device, key), shown(device, "maximum")) == (0, (None, "fault"), (4321, "good"))
    assert "refused" in caplog.text


async def test_an_identity_that_never_comes_is_given_up(rig, monkeypatch):
    monkeypatch.setattr("bridge.devices.schedule.EARLY_RETRY", 0.01)
    counter = await rig.instrument("omd601", points="value,configuration", timeout=0.1)
    ignore(counter.simulator, b"1Z")
    device = (await rig.worker(counter)).device

    assert device.online
    assert shown(device, "configuration") == (None, "absent")


async def test_a_refused_write_fails_and_the_real_value_stays(rig):
    counter = await rig.instrument("omd601", writes="settings")
    worker = await rig.worker(counter)
    intercept(counter.simulator, b"1L", lambda request, receive: [b"?00\r"])

    with pytest.raises(Refused, match="refused 1L"):
        await worker.write({"limit_1": 5}, "test")
    assert shown(worker.device, "limit_1") == (1000, "good")


async def test_another_units_acknowledgement_confirms_nothing(rig):
    counter = await rig.instrument("omd601", writes="settings", timeout=0.3)
    worker = await rig.worker(counter)
    intercept(counter.simulator, b"1N", lambda request, receive: [b"!01\r"])

    with pytest.raises(NoAnswer):
        await worker.write({"reset_counter_a": "PRESS"}, "test")
    assert counter.port.received.count(b"1N") == 1


async def test_a_new_address_may_be_acknowledged_from_there(rig):
    counter = await rig.instrument("omd601", writes="service")
    worker = await rig.worker(counter)
    intercept(counter.simulator, b"4P", lambda request, receive: [b"!12\r"])

    assert (await worker.write({"address": 12}, "test")).values == {"address": 12}


async def test_direct_replies_cost_one_exchange(rig):
    counter = await rig.instrument("omd601", direct_replies=True, writes="settings")
    worker = await rig.worker(counter)
    await worker.write({"limit_1": 5}, "test")

    assert shown(worker.device, "channel_b") == (50, "good")
    assert b"#00\r" not in counter.port.received


@pytest.mark.parametrize("direct", [True, False])
async def test_the_wrong_kind_of_reply_points_to_the_option(rig, direct):
    counter = await rig.instrument("omd601", direct_replies=direct)
    device = (await rig.bridge({"unit": counter.keys | {"direct_replies": not direct, "timeout": 0.1}})).hub.devices[
        "unit"
    ]

    await until(lambda: f"Set `direct_replies: {str(direct).lower()}`" in str(device.error))
    assert not device.online


async def test_a_time_display_is_published_in_seconds(rig):
    counter = await rig.instrument("omd601", format={"channel_a": "9.59.9"})
    counter.simulator.counter.input_a = 62.5
    device = (await rig.worker(counter)).device

    assert (shown(device, "channel_a"), device.points["channel_a"].unit) == ((62.5, "good"), "s")
    assert (shown(device, "channel_b"), device.points["channel_b"].unit) == ((50, "good"), None)
    assert shown(device, "value") == (None, "fault")


async def test_one_time_display_stands_for_every_measurement(rig):
    device = (await rig.worker(await rig.instrument("omd601", format="59.59"))).device

    assert [shown(device, key) for key in ("value", "channel_b", "maximum")] == [(n, "good") for n in (1234, 50, 4321)]
    assert (shown(device, "limit_1"), device.points["limit_1"].unit) == ((1000, "good"), None)


async def test_an_identity_that_is_only_acknowledged_is_then_requested(rig):
    counter = await rig.instrument("omd601", points="value,configuration")
    intercept(counter.simulator, b"1Z", lambda request, receive: [b"!00\r"] * counter.simulator.counter.obey("1Z", ""))

    assert shown((await rig.worker(counter)).device, "configuration") == ("2 relays, analogue output", "good")
