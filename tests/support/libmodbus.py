"""A Modbus unit that shares no code with the bridge: libmodbus, with tables that a test reads and sets directly."""

import mmap
import tempfile
from array import array
from pathlib import Path

from tests.support.processes import free_port, need, run, running

SIZE = 1024  # addresses in each table


class LibmodbusUnit:
    def __init__(self, keys, memory):
        self.keys = keys  # the device keys that reach it
        self.holding, self.input = memory[: 2 * SIZE].cast("H"), memory[2 * SIZE : 4 * SIZE].cast("H")
        self.coil, self.discrete = memory[4 * SIZE : 5 * SIZE], memory[5 * SIZE :]


def put(table, address, words):
    """`words` is as on the wire, such as "4048 f5c3"."""
    values = array("H", (int(word, 16) for word in words.split()))
    table[address : address + len(values)] = values


def words_in(table, address, count):
    return " ".join(f"{word:04x}" for word in table[address : address + count])


async def libmodbus_unit(rig, framing, *, changing=False):
    program = rig.folder / "libmodbus_unit"
    if not program.exists():
        flags = await run(need("pkg-config"), "--cflags", "--libs", "libmodbus")
        if flags.status:
            need("libmodbus-dev")
        built = await run(need("cc"), "-o", program, Path(__file__).with_name("libmodbus_unit.c"), *flags.out.split())
        assert built.status == 0, built.err
    file = rig.enter_context(tempfile.NamedTemporaryFile(dir=rig.folder))  # noqa: SIM115
    file.truncate(6 * SIZE)
    port = free_port() if framing == "tcp" else 0
    process = await rig.enter_async_context(running(program, file.name, port, *["changing"] * changing))
    await process.prints("\n")
    return LibmodbusUnit({"port": process.out.strip(), "framing": framing}, memoryview(mmap.mmap(file.fileno(), 0)))
