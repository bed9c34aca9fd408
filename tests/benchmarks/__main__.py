"""Run the benchmarks, or those named, and print a Markdown table."""

import argparse
import asyncio
import os
import platform
import re
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import exchanges, fleet, latency, line, polling, reads, thousand
from tests.support.processes import find_tool
from tests.support.rig import Rig

BENCHMARKS = {
    "reads": reads.measure,
    "latency": latency.measure,
    "line": line.measure,
    "exchanges": exchanges.measure,
    "polling": polling.measure,
    "fleet": fleet.measure,
    "thousand": thousand.measure,
}
TOOLS = ("cc", "pkg-config", "mosquitto", "mosquitto_sub", "collectd")
PACKAGES = "gcc pkg-config libmodbus-dev mosquitto mosquitto-clients collectd-core"


def machine():
    model = re.search(r"^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


async def run(names):
    print(f"{machine()}; load average {os.getloadavg()[0]:.1f} before the run.\n")
    print("| what | pointbridge | baseline | ratio |\n|---|---|---|---|", flush=True)
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            async with Rig(Path(folder)) as rig:
                async for row in BENCHMARKS[name](rig):
                    print(f"| {' | '.join(row)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    if missing := [tool for tool in TOOLS if not find_tool(tool)]:
        sys.exit(f"{', '.join(missing)} not found. On Debian: sudo apt install {PACKAGES}")
    asyncio.run(run(names))


main()
