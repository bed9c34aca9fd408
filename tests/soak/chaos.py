"""One failure after another, and how long the bridge takes to recover from each."""

import asyncio
import signal
import time
from collections import defaultdict

from bridge.payloads import iso_time
from tests.support.waiting import until

RECOVERY_WITHIN = 60


class Chaos:
    def __init__(self, plant, broker, sides, chance):
        self.recoveries = defaultdict(list)  # seconds from the end of a failure, by its kind
        self._plant, self._broker, self._chance = plant, broker, chance
        self._mqtt, self._scada, self._web, self._serial = sides.mqtt, sides.scada, sides.page, sides.serial

    async def run(self):
        failures = {
            "instrument switched off": self._switch_off,
            "port unplugged": self._unplug,
            "broker restarted": self._restart_broker,
            "broker frozen": self._freeze_broker,
            "PLC's port unplugged": self._unplug_plc,
            "primary host offline": self._host_leaves,
        }
        while True:
            await asyncio.sleep(self._chance.uniform(1, 4))
            (kind,) = self._chance.choices(list(failures), (3, 3, 1, 1, 1, 1))
            recovered = await failures[kind](self._chance.choice(list(self._plant.ports)))
            ended = time.monotonic()
            await until(recovered, RECOVERY_WITHIN)
            self.recoveries[kind].append(time.monotonic() - ended)

    async def _a_while(self):
        await asyncio.sleep(self._chance.uniform(0.5, 10))

    async def _switch_off(self, device):
        port = self._plant.ports[device]
        port.silent = True
        await self._a_while()
        port.power_cycle()
        port.silent = False
        return self._fresh(device)

    async def _unplug(self, device):
        self._plant.ports[device].unplug()
        await self._a_while()
        await self._plant.ports[device].plug_in()
        return self._fresh(device)

    async def _restart_broker(self, device):
        self._mqtt.client = self._scada.host = None
        await self._broker.stop()
        await self._a_while()
        await self._broker.start()
        await self._mqtt.connect(self._broker)
        await self._scada.connect(self._broker)
        return self._fresh_on(self._mqtt, self._scada)

    async def _freeze_broker(self, device):
        self._broker.process.signal(signal.SIGSTOP)
        try:
            await self._a_while()
        finally:
            self._broker.process.signal(signal.SIGCONT)
        return self._fresh_on(self._mqtt, self._scada)

    async def _host_leaves(self, device):
        await self._scada.say(online=False)
        await self._a_while()
        await self._scada.say(online=True)
        return self._fresh_on(self._scada)

    async def _unplug_plc(self, device):
        plc = self._serial
        async with plc.turn:
            plc.unplugged = True
            plc.bridge.unplug()
        await self._a_while()
        plc.bridge.plug_in()

        async def is_open():
            await asyncio.sleep(0.05)
            plc.unplugged = "pointbridge_modbus_serial_open 1.0" not in (await self._web.metrics()).splitlines()
            return not plc.unplugged

        return is_open

    def _fresh(self, device):
        since = iso_time(time.time())

        async def has_a_new_good_reading():
            readings = (await self._web.device(device))["points"].values()
            await asyncio.sleep(0.05)
            return any(reading["quality"] == "good" and reading["time"] > since for reading in readings)

        return has_a_new_good_reading

    def _fresh_on(self, *sides):
        since = time.time()
        return lambda: all(side.newest > since for side in sides)
