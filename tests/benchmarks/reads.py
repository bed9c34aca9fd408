"""Server CPU per read of 125 registers, beside libmodbus, a fixed reply, pymodbus and the last release."""

import os
import statistics
import sys
from functools import partial
from pathlib import Path

from tests.benchmarks.harness import (
    LOOPS,
    Row,
    cpu_seconds,
    instruments,
    require_sound,
    start,
    start_bridge,
    start_released,
)
from tests.support.modbus import master
from tests.support.processes import free_port, run
from tests.support.released import VERSION
from tests.support.waiting import until

CASES = ((1, False), (16, False), (1, True))  # the clients, and whether they have a core apart from the server
ROUNDS = 11
MILLISECONDS = 300
RIVALS = {LOOPS[0]: ("libmodbus", "a fixed reply", "pymodbus", VERSION)} | dict.fromkeys(LOOPS[1:], ("libmodbus",))
LEAST_READS = 100  # in a round

_HERE = Path(__file__).parent


async def measure(rig):
    load = await _compile(rig, "load")
    servers = await _start_servers(rig)
    cores = os.sched_getaffinity(0)
    rig.callback(os.sched_setaffinity, 0, cores)
    for clients, apart in CASES:
        _pin(servers, servers_on=min(cores) if apart else max(cores), load_on=max(cores))
        # In turns, so that a noisy moment does not fall on one server alone.
        rounds = [
            {name: await _cost(load, *server, clients) for name, server in servers.items()} for _ in range(ROUNDS)
        ]
        cost = {name: statistics.median(each[name] for each in rounds) for name in servers}
        for loop in LOOPS:
            for rival in RIVALS[loop]:
                ratio = statistics.median(each[loop] / each[rival] for each in rounds)
                yield Row(
                    f"CPU per read, {clients} client{'s' * (clients > 1)}{' on another core' * apart}, {loop}",
                    f"{cost[loop]:.1f} µs",
                    f"{rival}: {cost[rival]:.1f} µs",
                    f"{ratio:.2f}",
                )


async def _start_servers(rig):
    servers = {}
    bridges = {loop: partial(start_bridge, loop=loop, name=loop) for loop in LOOPS} | {VERSION: start_released}
    for name, starter in bridges.items():
        port = free_port()
        servers[name] = await starter(rig, await instruments(rig, 4), modbus={"port": port}), port
        async with master(port) as client:
            await until(lambda client=client: _is_online(client))
    commands = {
        "libmodbus": [await _compile(rig, "libmodbus_server", "libmodbus")],
        "a fixed reply": [sys.executable, _HERE / "bare_server.py"],
        "pymodbus": [sys.executable, _HERE / "pymodbus_server.py"],
    }
    for name, command in commands.items():
        port = free_port()
        servers[name] = await start(rig, *command, port, ready="listening"), port
    return servers


def _pin(servers, *, servers_on, load_on):
    """Left to the scheduler, each round would get another placement, and waking an idle core costs more than a read."""
    os.sched_setaffinity(0, {load_on})
    for server, _ in servers.values():
        os.sched_setaffinity(server.pid, {servers_on})


async def _is_online(client):
    return await client.read(0) == [1]


async def _compile(rig, name, library=None):
    flags = (await run("pkg-config", "--cflags", "--libs", library)).out.split() if library else []
    outcome = await run("cc", "-O2", "-o", rig.folder / name, _HERE / f"{name}.c", *flags)
    assert outcome.status == 0, outcome.err
    return rig.folder / name


async def _cost(load, server, port, clients):
    """Microseconds of the server's CPU for each read."""
    before = cpu_seconds(server)
    outcome = await run(load, port, clients, MILLISECONDS)
    assert outcome.status == 0, outcome.err
    require_sound("a server", int(outcome.out) >= LEAST_READS, f"answered {outcome.out.strip()} reads in a round")
    return 1e6 * (cpu_seconds(server) - before) / int(outcome.out)
