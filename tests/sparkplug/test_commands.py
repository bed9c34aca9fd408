import asyncio

import pytest

from bridge.sparkplug import commands
from tests.support.sparkplug import command_topic, quality
from tests.support.waiting import until
from tests.web.site import Stuck

OK = ("ok", "")


async def answer(host, device, *metrics):
    """The device's message that has the outcome."""
    since = len(host.seen)
    await host.command(device, *metrics)
    return next(seen for seen in host.seen[since:] if seen.device and "Last Write/Status" in seen.values)


async def test_a_command_is_followed_by_the_real_value_and_its_outcome_also_if_unchanged(edge, host, counter):
    device = (await edge({"counter": counter})).hub.devices["counter"]
    for number in (1, 2):
        assert (await answer(host, "counter", ("limit_1", "Double", 250.5))).values == {
            "limit_1": 250.5,
            "Last Write/Device": "counter",
            "Last Write/Point": "limit_1",
            "Last Write/Status": "ok",
            "Last Write/Message": "",
            "Last Write/Number": number,
        }
    assert counter.port.received.count(b"#001L250.5\r") == 1
    assert [(write.origin, write.outcome) for write in device.recent_writes] == [
        ("sparkplug", "done"),
        ("sparkplug", "unchanged"),
    ]
    since = len(host.seen)
    await host.rebirth()
    assert (await host.sees("DBIRTH", "counter", since)).values["Last Write/Number"] == 2


async def test_a_refused_command_is_followed_by_the_value_that_stays(edge, host, counter):
    service = await edge({"counter": counter})
    counter.simulator.counter.settings = Stuck(counter.simulator.counter.settings)
    for metrics, cause in (
        ([("limit_1", "Double", 1e9)], "out of range"),
        ([("limit_1", "Double", float("nan"))], "expected a number"),
        ([("limit_1", "Boolean", True)], "expected a number"),
        ([("limit_1", "Double", None)], "limit_1: expected a number, a boolean"),
        ([("limit_1", "Double", 5.0), ("value", "Double", 5.0)], "value is read-only"),
        ([("limit_1", "Double", 5.0), ("limit1", "Double", 5.0)], "did you mean limit_1"),
        ([("limit_1", "Int64", 7)], "reads back as 1000"),
    ):
        values = (await answer(host, "counter", *metrics)).values
        assert (values["limit_1"], values["Last Write/Status"]) == (1000, "error")
        assert cause in values["Last Write/Message"]
    assert counter.port.received.count(b"#001L") == 1
    assert service.hub.outputs["sparkplug"].status()["commands"] == {"ok": 0, "error": 7}


async def test_true_fires_an_action_and_false_lets_its_button_go(edge, host, counter):
    await edge({"counter": counter})
    assert await host.command("counter", ("reset_counter_b", "Boolean", True)) == OK
    since = len(host.seen)
    await host.send("counter", ("reset_counter_b", "Boolean", False))
    await until(lambda: {"reset_counter_b": False} in [seen.values for seen in host.seen[since:]])
    assert counter.port.received.count(b"#002N") == 1
    assert host.tag("counter", "Last Write/Number")["value"] == 1


async def test_a_value_that_cannot_be_read_back_is_never_good(edge, host, counter):
    await edge({"counter": counter})
    metric = (await answer(host, "counter", ("preset_counter_a", "Int64", -5))).metrics["preset_counter_a"]
    assert (metric["value"], quality(metric), metric["properties"]["pointQuality"]["value"]) == (-5, 500, "assumed")


async def test_a_secret_never_comes_back(rig, edge, host):
    service = await edge({"counter": await rig.instrument("omd601", writes="service", interval=600)})
    (secret,) = (point.key for point in service.hub.devices["counter"].points.values() if point.secret)
    assert (await answer(host, "counter", (secret, "Int64", 8642))).values[secret] is None
    assert 8642 not in [value for seen in host.seen for value in seen.values.values()]
    assert service.hub.devices["counter"].recent_writes[-1].outcome == "done"


async def test_a_device_without_writes_shows_no_action_and_refuses(rig, edge, host):
    await edge({"counter": await rig.instrument("omd601", interval=600)})
    assert host.tag("counter", "reset_counter_a") is None
    assert "needs `writes: settings`" in (await host.command("counter", ("limit_1", "Double", 5.0)))[1]


async def test_the_node_answers_for_a_device_that_is_dead_or_unknown(edge, host, counter):
    await edge({"counter": counter})
    counter.port.unplug()
    await host.sees("DDEATH", "counter")
    assert "Nothing was sent" in (await host.command("counter", ("limit_1", "Double", 5.0)))[1]
    assert await host.command("nobody", ("limit_1", "Double", 5.0)) == ("error", "there is no device 'nobody'")


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
async def test_a_retained_command_is_ignored(edge, host, counter, protocol, caplog):
    await host.send("counter", ("limit_1", "Double", 5.0), retain=True)
    await edge({"counter": counter}, protocol=protocol)
    assert await host.command("counter", ("limit_2", "Double", 6.0)) == OK
    assert b"#001L" not in counter.port.received
    assert "send commands without retain" in caplog.text


async def test_what_is_no_command_gets_an_error_and_the_node_goes_on(edge, host, counter, caplog):
    await edge({"counter": counter})
    await host.client.publish(command_topic(None), b"\xff")
    await host.send(None, ("Node Control/Reboot", "Boolean", True))
    await host.client.publish(command_topic("counter"), b'{"limit_1": 5}')
    assert (await host.sees("NDATA")).values["Last Write/Message"] == "the payload is not Sparkplug B"
    assert "it takes only Node Control/Rebirth" in caplog.text
    assert await host.command("counter", ("limit_1", "Double", 5.0)) == OK
    assert host.verbs().count("NBIRTH") == 1


async def test_commands_keep_their_order_and_each_has_an_outcome(edge, host, counter):
    await edge({"counter": counter})
    await asyncio.gather(*(host.send("counter", ("limit_1", "Int64", value)) for value in range(1, 11)))
    await host.shows("counter", "Last Write/Number", 10)
    outcomes = [seen.values for seen in host.seen if seen.verb == "DDATA" and "Last Write/Number" in seen.values]
    assert [(values["Last Write/Number"], values["Last Write/Status"]) for values in outcomes] == [
        (number, "ok") for number in range(1, 11)
    ]
    assert outcomes[-1]["limit_1"] == 10


async def test_a_flood_of_commands_is_bounded(edge, host, counter, monkeypatch, caplog):
    monkeypatch.setattr(commands, "MOST_COMMANDS", 2)
    await edge({"counter": counter})
    counter.port.silent = True
    await asyncio.gather(*(host.send("counter", ("limit_1", "Int64", value)) for value in range(3)))
    await until(lambda: "a command was dropped" in caplog.text)
    counter.port.unplug()
