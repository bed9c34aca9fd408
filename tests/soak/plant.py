"""The simulated instruments, and the truth about them that the bridge is held to."""

import re
import time
from collections import defaultdict, deque

from bridge.simulation import Fault, RandomFaults, SimulatedServer

FAULT_SHARE = 0.003  # of all replies, for each kind
POLLS = {"interval": 0.2, "timeout": 0.15, "settings_interval": 20, "writes": "settings"}
COUNTER = {"points": ["value", "channel_a", "maximum", "limit_1", "limit_2"], "confirm": True}
DEVICES = {
    "climate": ("lb706", {"autosend": True}),
    "left": ("omd601", {"address": 1, **COUNTER}),
    "right": ("omd601", {"address": 2, **COUNTER}),
    "meter": ("omd601", {"protocol": "messbus", **COUNTER, "confirm": False}),
    "light": ("l420", {"address": 1, "confirm": True}),
    "relay": ("rtt44", {"address": "02309", "confirm": True}),
}


class Plant:
    """`left` and `right` share an echoing RS-485 line, and `light` is behind a serial server."""

    async def build(self, rig, seed):
        self.simulators = units = {name: rig.simulator(model, **keys) for name, (model, keys) in DEVICES.items()}
        bus = await rig.port(units["left"], units["right"], paced=True)
        bus.echo = True
        self.ports = {name: await rig.port(units[name], paced=True) for name in ("climate", "meter", "relay")}
        self.ports |= {"left": bus, "right": bus}
        self.ports["light"] = await rig.enter_async_context(SimulatedServer(units["light"], paced=True))
        for number, port in enumerate(self.ports.values()):
            port.faults, port.delay = RandomFaults(dict.fromkeys(Fault, FAULT_SHARE), seed + number), 0.25
        self.keys = {
            name: {"model": model, "port": self.ports[name].name, "unit_id": unit_id, **POLLS, **keys}
            for unit_id, (name, (model, keys)) in enumerate(DEVICES.items(), start=1)
        }
        self._held = defaultdict(lambda: deque(maxlen=100))
        self._step = 0
        self.move()
        return self

    @property
    def watched(self):
        return list(self._held)

    def move(self):
        """Give each instrument new values, which no other point has had lately."""
        self._step = step = (self._step + 1) % 100
        units = self.simulators
        units["climate"].temperature = temperature = (1000 + step) / 100
        units["light"].light = light = 200.0 + step
        units["relay"].channels[0].temperature = winding = 100 + step
        truth = {
            ("climate", "temperature"): temperature,
            ("climate", "pressure"): 1003.2,
            ("light", "value"): light,
            ("relay", "k1_temperature"): winding,
            ("relay", "k2_temperature"): 71,
        }
        for name, base in (("left", 1000), ("right", 2000), ("meter", 3000)):
            units[name].counter.input_a = count = float(base + step)
            truth |= {(name, "value"): count, (name, "channel_a"): count, (name, "maximum"): 4321}
        for point, value in truth.items():
            self._held[point].append((time.time(), value))

    def had(self, point, value, since):
        """Whether the point has had `value` at some moment since then."""
        for began, held in reversed(self._held[point]):
            if abs(held - value) <= 1e-6 * abs(held):
                return True
            if began < since:
                break
        return False

    def counter_of(self, device, command):
        """A function that tells how many requests the instrument has heard that match `command`."""
        simulator, heard = self.simulators[device], [0]
        receive = simulator.receive

        def count(data):
            heard[0] += len(re.findall(command, data))
            return receive(data)

        simulator.receive = count
        return lambda: heard[0]
