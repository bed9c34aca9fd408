"""The installed bridge on Mosquitto, as Eclipse Tahu's codec decodes it.

The host asserts on every message its topic, QoS, retain flag, timestamps, number, place in the order, and properties.
What only the broker sees is taken from Mosquitto's log.
"""

import re
import signal
import time

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from bridge.settings import find_adapter
from tests.consumers.tahu import tahu_host
from tests.support.sparkplug import GOOD, KEYS, REBIRTH, quality
from tests.support.waiting import until

OK = ("ok", "")
PROTOCOLS = pytest.mark.parametrize("protocol", ["3.1.1", "5"])


@pytest.fixture
async def host(broker):
    await broker.restart("log_type all")
    async with tahu_host(broker) as host:
        yield host


@pytest.fixture
async def counter(rig):
    return await rig.instrument("omd601", writes="settings", interval=0.2)


def start(rig, broker, devices, **keys):
    return rig.process(devices, sparkplug={**broker.keys, **KEYS, **keys})


@PROTOCOLS
async def test_a_session_from_its_login_to_its_stop(broker, host, rig, counter, protocol):
    bridge = await start(rig, broker, {"counter": counter}, protocol=protocol)
    await host.shows("counter", "limit_1", 1000)
    assert (host.seen[0].verb, host.rules.bd_seq) == ("NBIRTH", 0)

    since = len(host.seen)
    assert (await bridge.stop()).status == 0
    await until(lambda: host.verbs(since) == ["DDEATH counter", "NDEATH", *["NDEATH"] * (protocol == "5")])
    assert not host.rules.tags
    await broker.process.prints("Received DISCONNECT from pointbridge")
    steps = (
        r"as pointbridge\w+ \(p\d, c1, k15\)",
        r"Will message specified \(\d+ bytes\) \(r0, q1\)\.\s+\d+:\s+spBv1.0/plant/NDEATH/edge",
        r"spBv1.0/plant/NCMD/edge \(QoS 1\)",
        r"spBv1.0/plant/DCMD/edge/\+ \(QoS 1\)",
        r"Received PUBLISH from pointbridge\w+ \(d0, q0, r0, m0, 'spBv1.0/plant/NBIRTH/edge'",
        r"Received PUBLISH from pointbridge\w+ \(d0, q1, r0, m\d+, 'spBv1.0/plant/NDEATH/edge'",
        r"Received DISCONNECT from pointbridge",
    )
    assert re.search(".*".join(steps), broker.process.err, re.DOTALL)


@pytest.mark.parametrize(
    ("codes", "doubtful", "bad"),
    [("standard", 500, 0), ("ignition", 0x40000100, 0x80000200)],
    ids=["standard", "ignition"],
)
async def test_births_have_every_point_of_every_model(broker, host, rig, codes, doubtful, bad):
    models = ("l420", "lb706", "omd601", "rtt44")
    devices = {model: await rig.instrument(model, writes="service", interval=0.2) for model in models}
    await start(rig, broker, devices, quality_codes=codes)
    await host.shows("omd601", "limit_1", 1000)
    await until(lambda: (host.tag("lb706", "clock") or {}).get("value") and len(host.rules.tags) == 5)

    for model in models:
        tags = host.rules.tags[model]
        assert {name for name in tags if "/" not in name} == {point.key for point in find_adapter(model).points}
        assert {tag["type"] for tag in tags.values()} <= {"Int64", "Double", "Boolean", "String", "DateTime"}
        assert {quality(tag) for tag in tags.values()} <= {GOOD, doubtful, bad}
    assert abs(host.tag("lb706", "clock")["value"] / 1000 - time.time()) < 60
    winding = await host.shows("rtt44", "k1_temperature", 68)
    assert winding["properties"]["engUnit"] == {"type": "String", "value": "°C"}
    await host.shows("rtt44", "k5_temperature", None, bad)
    assert await host.command("omd601", ("preset_counter_a", "Double", -5)) == OK
    await host.shows("omd601", "preset_counter_a", -5, doubtful)


async def test_changes_alone_follow_across_the_wrap_of_the_sequence(broker, host, rig):
    relay = await rig.instrument("rtt44", interval=0.01)
    await start(rig, broker, {"relay": relay})
    await host.shows("relay", "k1_temperature", 68)
    since = len(host.seen)
    for step in range(260):
        relay.simulator.channels[0].temperature = temperature = 30 + step % 30
        await host.shows("relay", "k1_temperature", temperature)
    assert [(seen.verb, *seen.values) for seen in host.seen[since:]] == 260 * [("DDATA", "k1_temperature")]


async def test_commands_in_each_of_tahu_s_types(broker, host, rig, counter):
    await start(rig, broker, {"counter": counter})
    await host.shows("counter", "limit_1", 1000)
    signed = [(kind, -bits) for bits, kind in enumerate(("Int8", "Int16", "Int32", "Int64"), 1)]
    unsigned = [(kind, 200 + bits) for bits, kind in enumerate(("UInt8", "UInt16", "UInt32", "UInt64"))]
    for kind, value in (*signed, *unsigned, ("Float", 5.1), ("Double", 0), ("String", "7.5")):
        assert await host.command("counter", ("limit_1", kind, value)) == OK
        assert host.tag("counter", "limit_1")["value"] == float(value)
    assert await host.command("counter", ("reset_counter_b", "Boolean", True)) == OK
    assert counter.port.received.count(b"#002N") == 1

    for value in (1e9, None):
        since = len(host.seen)
        assert (await host.command("counter", ("limit_1", "Double", value)))[0] == "error"
        assert {"limit_1": 7.5, "Last Write/Status": "error"}.items() <= host.seen[since].values.items()


async def test_a_rebirth_a_lost_instrument_and_a_reload_keep_the_session(broker, host, rig, counter):
    bridge = await start(rig, broker, {"counter": counter})
    await host.shows("counter", "limit_1", 1000)
    since = len(host.seen)

    await host.send(None, (REBIRTH, "Boolean", True))
    assert (await host.sees("DBIRTH", "counter", since)).values["limit_1"] == 1000
    assert host.verbs(since) == ["NBIRTH", "DBIRTH counter"]

    counter.port.unplug()
    await host.sees("DDEATH", "counter")
    await counter.port.plug_in()
    await host.shows("counter", "limit_1", 1000)

    since = len(host.seen)
    rig.config_file({"renamed": counter, "relay": await rig.instrument("rtt44")}, sparkplug={**broker.keys, **KEYS})
    bridge.signal(signal.SIGHUP)
    await host.shows("renamed", "limit_1", 1000)
    await host.shows("relay", "k1_temperature", 68)
    assert host.verbs(since)[:2] == ["DDEATH counter", "NBIRTH"]
    assert (host.rules.tags.keys(), host.rules.bd_seq) == ({None, "renamed", "relay"}, 0)
    assert "NDEATH" not in host.verbs()


@PROTOCOLS
async def test_a_kill_leaves_the_will_and_a_new_start_is_born_afresh(broker, host, rig, counter, protocol):
    for _ in range(2):
        since = len(host.seen)
        bridge = await start(rig, broker, {"counter": counter}, protocol=protocol)
        await host.shows("counter", "limit_1", 1000)
        bridge.signal(signal.SIGKILL)
        assert (await host.sees("NDEATH", since=since)).values == {"bdSeq": 0}
        assert not host.rules.tags
        await bridge.wait()
    assert await broker.retained("spBv1.0/#") == {}


@PROTOCOLS
async def test_the_primary_host_and_the_broker_come_and_go(broker, rig, counter, protocol):
    bridge = await start(rig, broker, {"counter": counter}, protocol=protocol, primary_host="scada")
    await bridge.prints("waiting for the primary host")
    async with tahu_host(broker) as host:
        await host.say("scada", True, 1000)
        await host.shows("counter", "limit_1", 1000)
        await host.say("scada", False, 999)
        await bridge.prints("older than the last")
        assert "NDEATH" not in host.verbs()

        await host.say("scada", False, 1000)
        assert (await host.sees("NDEATH")).values == {"bdSeq": 0}
        await host.say("scada", True, 2000)
        await host.shows("counter", "limit_1", 1000)
        assert host.rules.bd_seq == 1

    await broker.restart()
    async with tahu_host(broker) as host:
        await host.say("scada", True, 3000)
        assert await host.shows("counter", "limit_1", 1000)
        assert await host.command("counter", ("limit_1", "Double", 5)) == OK
        bridge.signal(signal.SIGKILL)
        assert (await host.sees("NDEATH")).values == {"bdSeq": 2} == {"bdSeq": host.rules.bd_seq}


async def test_bd_seq_wraps_after_255(broker, host, rig, counter):
    await host.say("scada", True, 1)
    service = await rig.bridge({"counter": counter}, sparkplug={**broker.keys, **KEYS, "primary_host": "scada"})
    await host.shows("counter", "limit_1", 1000)
    service.hub.outputs["sparkplug"]._dialler.traffic.logins = 255  # so many real ones would take minutes
    for moment, (ending, beginning) in enumerate([(0, 255), (255, 0)], 2):
        since = len(host.seen)
        await host.say("scada", False, moment)
        assert (await host.sees("NDEATH", since=since)).values == {"bdSeq": ending}
        await host.say("scada", True, moment)
        assert (await host.sees("NBIRTH", since=since)).values["bdSeq"] == beginning


@PROTOCOLS
async def test_the_session_expires_with_its_connection(broker, host, rig, counter, protocol):
    bridge = await start(rig, broker, {"counter": counter}, protocol=protocol)
    await host.shows("counter", "limit_1", 1000)
    bridge.signal(signal.SIGKILL)
    await host.sees("NDEATH")

    client_id = re.search(r"as (pointbridge\w+)", broker.process.err)[1]
    heir, answers = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False), []
    heir.on_connect = lambda _, __, flags, reason, ___: answers.append((reason.is_failure, flags.session_present))
    heir.connect("127.0.0.1", broker.port)
    heir.loop_start()
    await until(lambda: answers)
    heir.disconnect()
    heir.loop_stop()
    assert answers == [(False, False)]
