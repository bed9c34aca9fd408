"""Starting what is measured, and reading the kernel's account of it."""

import ctypes
import importlib.util
import itertools
import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

from bridge.settings import installed_models
from tests.support.broker import Broker
from tests.support.processes import running
from tests.support.released import VERSION, unpack_release

LOOPS = ("uvloop", "asyncio") if importlib.util.find_spec("uvloop") else ("asyncio",)

_HIDE_UVLOOP = "import sys; sys.modules['uvloop'] = None; "
_POINTBRIDGE = "from bridge.cli import main; main()"


class Row(NamedTuple):
    """Ours beside a baseline from the same run."""

    what: str
    measured: str
    beside: str
    ratio: str


def require_sound(baseline, sound, seen):
    """A ratio to a baseline that did not do its work would mean nothing, so that ends the run."""
    if not sound:
        sys.exit(f"the baseline is broken, so nothing can be compared with it: {baseline} {seen}")


async def start_released(rig, devices, **sections):
    """The last release, as a baseline."""
    source = unpack_release(rig.folder)
    require_sound(f"release {VERSION}", source, "is not in this checkout's history")
    return await start_bridge(rig, devices, source=source, **sections)


def cpu_seconds(process):
    """User and system time of all its threads, to the nanosecond."""
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(process.pid, ctypes.byref(clock)) == 0, process.err
    return time.clock_gettime(clock.value)


def resident_mib(process):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024


async def start(rig, *command, ready, cwd=None):
    process = await rig.enter_async_context(running(*command, cwd=cwd))
    await process.prints(ready, timeout=60)
    return process


async def start_bridge(rig, devices, loop=LOOPS[0], source=None, **sections):
    """`pointbridge run` in a process of its own, on the event loop named, and from `source` if that is given."""
    program = _POINTBRIDGE if loop == "uvloop" else _HIDE_UVLOOP + _POINTBRIDGE
    config = rig.config_file(devices, **sections)
    return await start(rig, sys.executable, "-c", program, "run", "-c", config, ready="is running", cwd=source)


async def start_broker(rig):
    broker = await rig.enter_async_context(Broker(rig.folder))
    await broker.start()
    return broker


async def instruments(rig, count):
    """The models in turn, with drifting values, each on its own port and polled once a second."""
    models = itertools.cycle(installed_models())
    return {
        f"unit{number}": await rig.instrument(next(models), {"drift": True}, unit_id=number, interval=1)
        for number in range(1, count + 1)
    }
