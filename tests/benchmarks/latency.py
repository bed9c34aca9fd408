"""From an instrument's last byte to an MQTT subscriber, beside a bare paho publish through the same Mosquitto."""

import asyncio
import json
import statistics
import sys
import time
from collections import defaultdict
from pathlib import Path

from bridge.simulation import SimulatedTerminal
from tests.benchmarks.harness import LOOPS, Row, require_sound, start, start_bridge, start_broker
from tests.support.processes import run
from tests.support.rig import Rig

SAMPLES = 450
WARM_UP = 50
INTERVAL = 0.02
QOS = 0  # as the bridge publishes readings


class Stamping(SimulatedTerminal):
    """An RTT44 whose first temperature counts its replies. It notes when each leaves."""

    def __init__(self, simulator):
        super().__init__(simulator, paced=True)
        self.sent_at = defaultdict(list)  # by temperature
        simulator.channels[0].temperature = 0

    def inject(self, data):
        channel = self.simulators[0].channels[0]
        self.sent_at[channel.temperature].append(time.time())
        super().inject(data)
        channel.temperature = (channel.temperature + 1) % 200


async def measure(rig):
    broker = await start_broker(rig)
    for loop in LOOPS:
        ours, bare = map(_summary, await _delays(rig, broker, loop))
        require_sound("bare paho", 0 < bare[0] < 1e6 * INTERVAL / 2, f"took {bare[0]:.0f} µs")
        ratio = ours[0] / bare[0]
        yield Row(
            f"Last serial byte to an MQTT subscriber, {loop}",
            "median {:.0f} µs, p99 {:.0f} µs".format(*ours),
            "bare paho: median {:.0f} µs, p99 {:.0f} µs".format(*bare),
            f"{ratio:.2f}",
        )


async def _delays(rig, broker, loop):
    """The bridge's and paho's, taken over the same seconds."""
    keys = {"baud": 115200, "address": "1"}
    async with Stamping(rig.simulator("rtt44", **keys)) as port, Rig(rig.folder) as parts:
        device = {"model": "rtt44", "port": port.name, "interval": INTERVAL, **keys}
        await start_bridge(parts, {"relay": device}, loop, name=loop, mqtt=broker.keys)
        publisher = Path(__file__).with_name("bare_publisher.py")
        # A slightly different pace, so that the two do not keep meeting.
        await start(parts, sys.executable, publisher, broker.port, "bare", QOS, INTERVAL * 1.03, ready="publishing")
        ours, bare = await asyncio.gather(_arrivals(broker, f"{loop}/relay/k1_temperature"), _arrivals(broker, "bare"))
    return (
        [min(at - sent for sent in port.sent_at[value] if sent < at) for at, value in ours],
        [at - sent for at, sent in bare],
    )


async def _arrivals(broker, topic):
    """When mosquitto_sub got each message, and its value."""
    count = WARM_UP + SAMPLES
    outcome = await run(
        "mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, "-t", topic, "-C", count, "-W", 60, "-F", "%U %p"
    )
    assert outcome.status == 0, outcome.err
    lines = (line.split(" ", 1) for line in outcome.out.splitlines()[WARM_UP:])
    return [(float(at), json.loads(payload)["value"]) for at, payload in lines]


def _summary(delays):
    """The median and the 99th percentile, in microseconds."""
    return 1e6 * statistics.median(delays), 1e6 * statistics.quantiles(delays, n=100)[98]
