"""Mosquitto with an access list or a limit, in both versions of MQTT."""

import signal

import pytest
from paho.mqtt.client import Client

from bridge.mqtt import receipts
from tests.support.history import QUICK_HISTORY, query, stored
from tests.support.rig import settled
from tests.support.waiting import until

both_protocols = pytest.mark.parametrize("protocol", ["3.1.1", "5"])


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    for name, seconds in {"FIRST_PAUSE": 0.05, "LONGEST_PAUSE": 0.05, "ECHO_WITHIN": 0.1}.items():
        monkeypatch.setattr(receipts, name, seconds)
    monkeypatch.setattr("bridge.mqtt.catch_up.HEAD_START", 0)


@pytest.fixture
async def allow(broker, tmp_path):
    """Sets the access list, on a running broker. The tests' own clients read everything."""
    path = tmp_path / "access"

    def write(*rules):
        path.write_text("\n".join(("topic readwrite #", "user bridge", *(f"topic {rule}" for rule in rules), "")))

    def allow(*rules):
        write(*rules)
        broker.process.signal(signal.SIGHUP)

    write()
    await broker.restart(f"acl_file {path}")
    return allow


def status(service):
    return service.hub.outputs["mqtt"].status()


async def complaint(service, naming):
    await until(lambda: naming in (status(service)["error"] or ""))
    return status(service)["error"]


async def measure(rig, relay, temperature):
    relay.simulator.channels[0].temperature = temperature
    await until(lambda: temperature in stored(rig.folder, "k1_temperature"))


def caught_up(watcher):
    return {entry["value"] for message in watcher.received("lab/relay/history") for entry in message}


@both_protocols
async def test_what_an_access_list_denies_is_named_and_follows_later(broker, allow, rig, lab, caplog, protocol):
    watcher = await broker.client("lab/#")
    relay = await rig.instrument("rtt44", points=["k1_temperature"])
    service = await lab({"relay": relay}, {"username": "bridge", "protocol": protocol}, history=QUICK_HISTORY)
    assert "access list" in await complaint(service, "lab/relay/k1_temperature")
    assert "lab/relay/k1_temperature" in caplog.text
    published = status(service)["published"]
    await measure(rig, relay, 70)
    await measure(rig, relay, 71)
    assert (status(service)["connected"], status(service)["published"]) == (True, published)
    assert status(service)["refused"]["access"]

    allow("readwrite #", "deny lab/+/history")
    await watcher.sees("lab/relay/availability", "online")
    await until(lambda: "lab/relay/history" in caplog.text)
    assert query(rig.folder, "SELECT delivered FROM state") == [(0,)]

    allow("readwrite #")
    await until(lambda: caught_up(watcher) >= {70, 71} and not status(service)["error"])

    allow("read #")
    await measure(rig, relay, 72)
    await measure(rig, relay, 73)
    await complaint(service, "lab/relay/k1_temperature")
    allow("readwrite #")
    await until(lambda: 73 in caught_up(watcher))
    assert "lost the broker" not in caplog.text


@both_protocols
async def test_denied_discovery_holds_up_no_reading_and_comes_once_allowed(broker, allow, rig, lab, protocol):
    allow("readwrite lab/#")
    watcher = await broker.client("#")
    relay = await rig.instrument("rtt44", points=["k1_temperature"])
    service = await lab({"relay": relay}, {"username": "bridge", "protocol": protocol}, history=QUICK_HISTORY)
    assert "access list" in await complaint(service, "homeassistant/device/pointbridge-lab")
    await measure(rig, relay, 70)
    await until(lambda: query(rig.folder, "SELECT delivered = last_id FROM state") == [(True,)])

    allow("readwrite #")
    await watcher.sees("homeassistant/device/pointbridge-lab-relay/config")
    await until(lambda: not status(service)["error"])


async def test_in_mqtt_5_a_bridge_that_may_not_read_its_topics_is_content(broker, allow, rig, lab):
    allow("write #")
    relay = await rig.instrument("rtt44", points=["k1_temperature"])
    service = await lab({"relay": relay}, {"username": "bridge", "protocol": "5"}, history=QUICK_HISTORY)
    await measure(rig, relay, 70)
    await until(lambda: query(rig.folder, "SELECT delivered = last_id FROM state") == [(True,)])
    assert not status(service)["error"]


async def test_an_lb706_with_long_names_fits_64_kib(broker, rig, lab, caplog):
    await broker.restart("max_packet_size 65536", "message_size_limit 65536")
    watcher = await broker.client("homeassistant/#")
    service = await lab({"ż" * 64: await rig.instrument("lb706", writes="service")}, name="ó" * 64)
    (device,) = service.hub.devices.values()
    await settled(device)

    def announced():
        messages = map(watcher.latest, {message.topic for message in watcher.messages})
        return {name.partition("-")[0] for message in messages for name in message["components"]}

    await until(lambda: announced() >= device.points.keys() - device.absent)
    assert not [record for record in caplog.records if record.name == "mqtt" and record.levelname == "WARNING"]


@both_protocols
@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
async def test_a_message_beyond_the_brokers_limit_is_named_and_the_rest_goes_on(
    broker, rig, lab, caplog, protocol, limit
):
    await broker.restart(f"{limit} 10000")
    watcher = await broker.client("lab/#")
    relay = await rig.instrument("rtt44")
    service = await lab({"relay": relay}, {"protocol": protocol})
    await until(lambda: status(service)["connected"] and limit in (status(service)["error"] or ""))
    assert "homeassistant/device/pointbridge-lab-relay/config" in status(service)["error"]
    relay.simulator.channels[0].temperature = 70
    await watcher.sees("lab/relay/k1_temperature", value=70)
    assert "same name" not in caplog.text
    assert ("lost the broker" in caplog.text) == ((protocol, limit) == ("3.1.1", "max_packet_size"))


@both_protocols
@pytest.mark.parametrize("line", ["max_qos 0", "retain_available false"])
async def test_a_broker_without_qos_1_or_retained_messages_is_diagnosed(broker, rig, lab, protocol, line):
    await broker.restart(line)
    service = await lab({"relay": await rig.instrument("rtt44")}, {"protocol": protocol})
    await complaint(service, line.split()[0])


async def test_no_packet_has_more_than_eight_filters(broker, rig, lab, monkeypatch):
    counts = []
    subscribe = Client.subscribe
    monkeypatch.setattr(Client, "subscribe", lambda self, topics: counts.append(len(topics)) or subscribe(self, topics))
    service = await lab({f"unit_{number}": {"model": "omd601", "port": f"./none{number}"} for number in range(10)})
    await until(lambda: status(service)["connected"] and sum(counts) > 40)
    assert max(counts) == 8
