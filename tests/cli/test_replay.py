"""`simulate --replay`: a trace of any model, played back."""

import pytest
import yaml

from bridge.cli.simulate import simulate
from bridge.contract import Options, Quality
from bridge.devices import Hub
from bridge.ports import TraceEntry
from bridge.settings import ConfigError, configure_device
from bridge.simulation import Replay
from tests.support.processes import POINTBRIDGE, running
from tests.support.waiting import until

CASES = {
    "lb706": {},
    "omd601": {"points": ["value", "maximum", "limit_1"]},
    "rtt44": {},
    "pzem004t": {"framing": "tcp"},
    "mt_sics": {},
    "vedirect_mppt": {},
}


async def read(keys, polls=1):
    """The readings after so many polls, and the trace."""
    entries = []
    hub = Hub(entries.append)
    worker = hub.add(configure_device("unit", keys))
    try:
        await worker.connect()
        await worker.read_settings()
        for _ in range(polls - 1):
            await worker.connect()
        readings = {key: reading[:2] for key, reading in worker.device.readings.items() if "offset" not in key}
    finally:
        await hub.stop()
    assert worker.device.statistics.errors == {}
    return readings, "\n".join(map(str, entries))


def trace_of(*entries, port="/dev/ttyUSB0"):
    return "\n".join(str(TraceEntry(1.5, port, sent, data)) for sent, data in entries)


@pytest.mark.parametrize("model", CASES)
async def test_one_read_plays_back_again_and_to_further_polls(rig, model):
    instrument = await rig.instrument(model, **CASES[model])
    recorded, trace = await read(instrument.keys)

    instrument.port.simulators = [Replay(instrument.simulator.options, trace, like=instrument.simulator)]

    assert (await read(instrument.keys))[0] == recorded
    assert (await read(instrument.keys, polls=3))[0] == recorded


def test_the_end_and_the_beginning_of_a_stream_make_no_frame():
    replay = Replay(Options(port="any"), trace_of((False, b"3.4\n123.4\n"), (False, b"12")))
    assert b"".join(piece for _ in range(4) for piece in replay.tick()) == b"3.4\n123.4\n12?\x003.4\n123.4\n"


def test_a_stream_that_a_request_has_started_goes_on():
    replay = Replay(Options(port="any"), trace_of((True, b"GO\n"), *((False, b"%d\n" % n) for n in range(3))))
    assert replay.tick() == []
    assert replay.receive(b"GO\n") == [b"0\n", b"1\n", b"2\n"]
    assert b"2\n" in [piece for _ in range(3) for piece in replay.tick()]


async def test_the_command_takes_a_trace_as_it_was_mailed(rig):
    trace = trace_of((True, b"SI\r\n"), (False, b"S D      64.20 g\r\n")).replace("  |", " |")
    lines = ["Here is my log:", *(f"Jan 31 12:00:00 pi pointbridge[7]: {line}" for line in trace.splitlines())]
    (rig.folder / "trace.txt").write_bytes("\r\n".join(lines).encode("utf-16"))
    arguments = ("simulate", "mt_sics", "--replay", rig.folder / "trace.txt", "--option", "points=weight")

    async with running(POINTBRIDGE, *arguments) as simulator:
        await until(lambda: simulator.out.endswith("}\n"))
        readings, _ = await read(yaml.safe_load(simulator.out)["devices"]["mt_sics"])

    assert readings["weight"] == (64.2, Quality.UNCERTAIN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("error: no answer\n\xff", "no line shows bytes received"),
        (f"{trace_of((False, b'1'))}\n{trace_of((False, b'1'), port='other')}", "several ports"),
    ],
)
def test_a_file_that_cannot_be_played_is_refused(tmp_path, content, message):
    (tmp_path / "trace.txt").write_text(content, "latin-1")
    with pytest.raises(ConfigError, match=message):
        simulate("mt_sics", replay=tmp_path / "trace.txt")
