"""Births, data and deaths. The host asserts the order and the numbering of all that it sees."""

import asyncio
import signal
import socket
from dataclasses import replace

import pytest

from bridge.settings import settings_from
from bridge.sparkplug import node
from tests.support.processes import need
from tests.support.rig import settled
from tests.support.sparkplug import KEYS, REBIRTH, Host, quality
from tests.support.waiting import polls, until


def status(service):
    return service.hub.outputs["sparkplug"].status()


async def test_a_birth_has_every_point_with_its_type_unit_and_quality(edge, host, relay):
    service = await edge({"Küche 1": relay})
    tag = await host.shows("Küche 1", "k1_temperature", 68)

    assert {name: each["value"] for name, each in tag["properties"].items()} == {
        "Quality": 192,
        "pointQuality": "good",
        "engUnit": "°C",
        "documentation": "K1 temperature",
        "readOnly": True,
    }
    tags = host.rules.tags["Küche 1"]
    assert {name for name in tags if "/" not in name} == service.hub.devices["Küche 1"].points.keys()
    assert [tags[name]["type"] for name in ("k1_temperature", "k1_problem", "k1_state")] == [
        "Double",
        "Boolean",
        "String",
    ]
    absent = await host.shows("Küche 1", "k5_temperature", None, 0)
    assert absent["properties"]["pointQuality"]["value"] == "absent"
    assert (host.seen[0].verb, host.seen[0].values["bdSeq"]) == ("NBIRTH", 0)
    assert status(service).items() >= {"node": "plant/edge", "born": True, "devices": 1, "error": None}.items()


async def test_only_changes_are_sent_and_a_deadband_holds_small_ones_back(rig, edge, host):
    relay = await rig.instrument("rtt44", deadband={"k1_temperature": 5})
    device = (await edge({"relay": relay})).hub.devices["relay"]
    await host.shows("relay", "k1_temperature", 68)
    since = len(host.seen)
    for temperature in (68, 70, 73):
        relay.simulator.channels[0].temperature = temperature
        await polls(device, 2)
    await host.shows("relay", "k1_temperature", 73)
    assert [seen.values for seen in host.seen[since:]] == [{"k1_temperature": 73}]


@pytest.mark.parametrize(("codes", "bad"), [("standard", 0), ("ignition", 0x80000200)])
async def test_a_fault_is_null_and_bad(edge, host, relay, codes, bad):
    await edge({"relay": relay}, quality_codes=codes)
    relay.simulator.channels[0].state = "ZER"
    await host.shows("relay", "k1_temperature", None, bad)


async def test_the_sequence_wraps(edge, host, relay):
    device = (await edge({"relay": relay})).hub.devices["relay"]
    for step in range(300):
        device.store({"k1_temperature": 1000 + step})
        await asyncio.sleep(0)
        await asyncio.sleep(0)
    await until(lambda: len(host.seen) > 260)
    assert host.verbs().count("NBIRTH") == 1


async def test_while_the_broker_takes_nothing_only_the_latest_waits_and_no_number_is_lost(broker, edge, host, rig):
    need("mosquitto")
    service = await edge({"relay": await rig.instrument("rtt44", interval=600)})
    device, connection = service.hub.devices["relay"], service.hub.outputs["sparkplug"]._dialler.connection
    connection._client.socket().setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    await host.command("relay", ("k1_temperature", "Double", 1.0))  # so the births are over
    broker.process.signal(signal.SIGSTOP)
    try:
        for step in range(2000):
            device.store({"k1_temperature": step, "serial_number": 1000 * str(step % 10)})
            await asyncio.sleep(0)
            await asyncio.sleep(0)
    finally:
        broker.process.signal(signal.SIGCONT)
    await host.shows("relay", "k1_temperature", 1999)
    assert len(host.seen) == status(service)["published"] < 1000


async def test_a_device_is_born_when_it_answers_and_dead_when_it_does_not(edge, host, relay, rig):
    late = await rig.instrument("rtt44", timeout=0.2)
    late.port.silent = True
    await edge({"relay": relay, "late": late})
    relay.simulator.channels[0].temperature = 70
    await host.shows("relay", "k1_temperature", 70)
    since = len(host.seen)

    late.port.silent = False
    await host.sees("DBIRTH", "late")
    late.port.unplug()
    await host.sees("DDEATH", "late")
    assert host.verbs(since) == ["NBIRTH", "DBIRTH relay", "DBIRTH late", "DDEATH late"]
    assert host.seen[-2].verb == "DBIRTH"  # the death needs no nulls before it
    await late.port.plug_in()
    await host.shows("late", "k1_temperature", 68)


async def test_requests_for_a_rebirth_are_gathered_and_keep_the_session(edge, host, relay, monkeypatch):
    service = await edge({"relay": relay})
    output, since = service.hub.outputs["sparkplug"], len(host.seen)
    monkeypatch.setattr(node, "BETWEEN_BIRTHS", 1)
    await host.send(None, (REBIRTH, "Boolean", False))
    await asyncio.gather(*(host.rebirth() for _ in range(20)))
    await host.command("relay", ("k1_temperature", "Double", 1.0))
    assert host.verbs(since) in (["NBIRTH", "DBIRTH relay"], 2 * ["NBIRTH", "DBIRTH relay"])
    assert (host.rules.bd_seq, output.status()["births"]) == (0, host.verbs().count("NBIRTH"))


async def test_a_value_never_appears_under_an_outdated_unit(edge, host, rig):
    relay = await rig.instrument("rtt44", interval=600)
    device = (await edge({"relay": relay})).hub.devices["relay"]
    await host.shows("relay", "k1_temperature", 68)
    since = len(host.seen)
    device.refine(replace(device.points["k1_temperature"], unit="°F"))
    device.store({"k1_temperature": 154})

    tag = await host.shows("relay", "k1_temperature", 154)
    assert tag["properties"]["engUnit"]["value"] == "°F"
    before = host.seen[since].metrics["k1_temperature"]
    assert (host.seen[since].verb, before["value"], quality(before)) == ("DDATA", None, 0)


async def test_a_reload_buries_and_bears_devices_within_the_session(broker, edge, host, relay, rig):
    service = await edge({"old": relay})
    keys = relay.keys | {"points": ["k2_temperature"]}
    await service.reload(settings_from({"devices": {"new": keys}, "sparkplug": {**broker.keys, **KEYS}}))
    await host.shows("new", "k2_temperature", 71)
    assert "DDEATH old" in host.verbs()
    assert "NDEATH" not in host.verbs()
    assert host.rules.tags.keys() == {None, "new"}
    assert "k1_temperature" not in host.rules.tags["new"]


@pytest.mark.parametrize(("protocol", "deaths"), [("3.1.1", 1), ("5", 2)])
async def test_a_stop_publishes_the_deaths(edge, host, relay, rig, protocol, deaths):
    await edge({"relay": relay}, protocol=protocol)
    since = len(host.seen)
    await rig.aclose()
    await until(lambda: host.verbs(since) == ["DDEATH relay", *deaths * ["NDEATH"]])
    assert not host.rules.tags


async def test_each_login_has_the_next_bd_seq_and_a_refused_attempt_is_none(broker, rig, relay):
    await broker.stop()
    service = await rig.bridge({"relay": relay}, sparkplug={**broker.keys, **KEYS, "primary_host": "scada"})
    for bd_seq in (0, 1):
        await until(lambda: "refused" in (status(service)["error"] or ""))
        await broker.start()
        host = Host(await broker.client("spBv1.0/#"))
        await host.say("scada", True, 1)
        await host.shows("relay", "k1_temperature", 68)
        assert host.rules.bd_seq == bd_seq
        await broker.stop()


async def test_a_birth_that_the_broker_cannot_take_is_named_and_spares_the_others(broker, rig, relay, counter):
    await broker.restart("max_packet_size 3000")
    host = Host(await broker.client("spBv1.0/#"))
    small = relay._replace(keys=relay.keys | {"points": ["k1_temperature"]})
    service = await rig.bridge({"counter": counter, "relay": small}, sparkplug={**broker.keys, **KEYS, "protocol": "5"})
    await settled(service.hub.devices["counter"])
    await host.shows("relay", "k1_temperature", 68)
    assert "DBIRTH/edge/counter are not sent" in await until(lambda: status(service)["error"])
    assert "counter" not in host.rules.tags


async def test_births_wait_for_the_primary_host_and_end_when_it_leaves(edge, host, relay, caplog):
    caplog.set_level("INFO")
    await host.say("scada", False, 10)
    service = await edge({"relay": relay}, primary_host="scada")
    await until(lambda: "waiting for the primary host" in caplog.text)
    await host.say("scada", True, 9)
    await host.client.publish("spBv1.0/STATE/scada", "ONLINE")
    await host.rebirth()
    await until(lambda: "not born yet" in caplog.text)
    assert "older than the last" in caplog.text
    assert "expected JSON" in caplog.text
    assert (host.seen, status(service)["waiting_for"], status(service)["born"]) == ([], "scada", False)

    for bd_seq in range(4):
        since = len(host.seen)
        await host.say("scada", True, 20 + bd_seq)
        await host.shows("relay", "k1_temperature", 68)
        await host.say("scada", False, 19)
        assert await host.command("relay", ("k1_temperature", "Double", 1.0))
        await host.say("scada", False, 20 + bd_seq)
        assert (await host.sees("NDEATH", since=since)).values == {"bdSeq": bd_seq}
    assert "keeps dropping" not in caplog.text
