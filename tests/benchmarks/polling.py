"""Twenty changing registers from libmodbus to Mosquitto, beside modpoll and collectd, and on a paced line."""

import asyncio
import itertools
import statistics

from adapters.modbus.memory import Area
from tests.benchmarks.harness import Row, cpu_seconds, start_bridge, start_broker
from tests.benchmarks.line import Timed, shares_in_use
from tests.support.installed import installed
from tests.support.libmodbus import libmodbus_unit
from tests.support.processes import find_tool, running
from tests.support.rig import Rig
from tests.support.waiting import until

REGISTERS = range(20)
INTERVAL = 0.1
WINDOWS = 5
SECONDS = 2
SILENCE = 3.5 * 10 / 9600  # that RTU demands between frames


async def measure(rig):
    broker = await start_broker(rig)
    profile = rig.folder / "counters.yaml"
    profile.write_text("protocol: modbus\npoints:\n" + "".join(f"  r{n}: {{holding: {n}}}\n" for n in REGISTERS))
    async with Rig(rig.folder) as parts:
        costs = await _costs(parts, broker, profile)
    ours = costs.pop("pointbridge")
    for rival, theirs in costs.items():
        ratio = statistics.median(one / other for one, other in zip(ours, theirs, strict=True))
        measured, beside = (f"{1000 * statistics.median(each):.2f} ms" for each in (ours, theirs))
        what = "CPU per round of 20 changing registers, Modbus RTU to MQTT"
        yield Row(what, measured, f"{rival}: {beside}", f"{ratio:.2f}")
    ours, bare = await _rounds(rig, broker, profile)
    what = "A round of 20 registers at 9600 baud"
    yield Row(what, f"{1000 * ours:.1f} ms", f"a bare loop: {1000 * bare:.1f} ms", f"{ours / bare:.3f}")


async def _costs(rig, broker, profile):
    """Each master's seconds of CPU a round, in each window. They run side by side, so that noise falls on all."""
    masters = {}
    for name, launch in {"pointbridge": _bridge, "modpoll": _modpoll, "collectd": _collectd}.items():
        unit, subscriber = await libmodbus_unit(rig, "rtu", changing=True), await broker.client(f"{name}/#")
        master = await launch(rig, unit.keys["port"], broker, profile)
        masters[name] = master, unit, subscriber
        try:
            await until(lambda unit=unit: unit.holding[REGISTERS[-1]] > 10)
        except AssertionError:
            raise AssertionError(f"{name} does not poll:\n{master.out}{master.err}") from None
    marks = []
    for _ in range(WINDOWS + 1):
        await asyncio.sleep(SECONDS)
        marks.append(
            {name: (cpu_seconds(m), unit.holding[0], len(s.messages)) for name, (m, unit, s) in masters.items()}
        )
    costs = {name: [] for name in masters}
    for before, after in itertools.pairwise(marks):
        for name in masters:
            seconds, rounds, messages = (late - early for early, late in zip(before[name], after[name], strict=True))
            assert messages >= (rounds - 2) * len(REGISTERS) > 0, f"{name}: {messages} messages in {rounds} rounds"
            costs[name].append(seconds / rounds)
    return costs


async def _bridge(rig, port, broker, profile):
    device = {"model": str(profile), "port": port, "interval": INTERVAL}
    return await start_bridge(rig, {"counters": device}, mqtt=broker.keys)


async def _modpoll(rig, port, broker, profile):
    config = rig.folder / "modpoll.csv"
    references = "".join(f"ref,r{n},{n},uint16,r\n" for n in REGISTERS)
    config.write_text(f"device,counters,1\npoll,holding_register,0,{len(REGISTERS)},BE_BE\n{references}")
    program = installed("modpoll", by="tests/benchmarks/install-modpoll") / "bin/modpoll"
    polling = ("--config", config, "--serial", port, "--rate", INTERVAL, "--interval", 0)
    mqtt = ("--mqtt-host", "127.0.0.1", "--mqtt-port", broker.port, "--mqtt-version", "5.0", "--mqtt-single")
    return await rig.enter_async_context(running(program, *polling, *mqtt, "--daemon", "--loglevel", "WARNING"))


async def _collectd(rig, port, broker, profile):
    data = "".join(
        f'<Data "r{n}">\nRegisterBase {n}\nRegisterType Uint16\nType gauge\nInstance "r{n}"\n</Data>\n'
        for n in REGISTERS
    )
    collect = "".join(f'Collect "r{n}"\n' for n in REGISTERS)
    config = rig.folder / "collectd.conf"
    config.write_text(
        f"""
        Hostname "bench"
        BaseDir "{rig.folder}"
        Interval {INTERVAL}
        LoadPlugin modbus
        LoadPlugin mqtt
        <Plugin modbus>
          {data}
          <Host "counters">
            Device "{port}"
            Baudrate 9600
            <Slave 1>
              {collect}
            </Slave>
          </Host>
        </Plugin>
        <Plugin mqtt>
          <Publish "broker">
            Host "127.0.0.1"
            Port "{broker.port}"
          </Publish>
        </Plugin>
    """.rstrip(" ")
    )
    return await rig.enter_async_context(running(find_tool("collectd"), "-f", "-C", config))


class _Changing(Timed):
    def _on_data(self, data):
        cells = self.simulators[0].memory.cells[Area.HOLDING]
        cells |= dict.fromkeys(cells, ((int.from_bytes(cells[0]) + 1) % 0x10000).to_bytes(2))
        super()._on_data(data)


async def _rounds(rig, broker, profile):
    """Seconds, with the silence that RTU demands."""
    device = {"model": str(profile), "interval": 0}
    ports = [_Changing(rig.simulator(str(profile))) for _ in range(2)]
    shares = await shares_in_use(rig, ports, device, SILENCE, mqtt=broker.keys)
    return [ports[0].simulators[0].options.line_settings.duration(8 + 5 + 2 * len(REGISTERS)) / each for each in shares]
