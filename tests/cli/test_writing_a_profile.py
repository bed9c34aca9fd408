"""The loop in which a profile is written: the guide as it stands, `listen` and the notes in a trace."""

import os
import re
import shlex

import pytest

from bridge.cli.listen import listen
from bridge.contract import NoAnswer
from bridge.devices import Hub
from bridge.settings import configure_device
from tests.support.processes import POINTBRIDGE, ROOT, running
from tests.support.text import Scripted, grammar_of, overheard
from tests.support.waiting import until

GUIDE = (ROOT / "docs/guides/text-instrument.md").read_text()


def blocks(language, text=GUIDE):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


async def test_the_guide_runs_as_written(rig):
    for name, content in zip(("supply.yaml", "pointbridge.yaml"), blocks("yaml"), strict=False):
        (rig.folder / name).write_text(content)
    steps = re.findall(r"^\$ pointbridge (.*)\n((?:[^$].*\n)*)", "".join(blocks("console")), re.MULTILINE)
    assert len(steps) == 5

    for command, shown in steps:
        process = await rig.enter_async_context(running(POINTBRIDGE, *shlex.split(command), cwd=rig.folder))
        if command.startswith("simulate"):
            await process.prints("supply.yaml")
        else:
            assert (await process.wait()).status == 0, process.err
        assert re.fullmatch(re.escape(shown).replace("…", ".*"), process.err + process.out, re.DOTALL), process.out


def test_the_streamed_profiles_in_the_docs_give_values(tmp_path):
    reference = blocks("yaml", (ROOT / "docs/text-profiles.md").read_text())[0]
    for number, profile in enumerate((blocks("yaml")[-1], reference)):
        (path := tmp_path / f"{number}.yaml").write_text(profile)
        grammar = grammar_of(str(path))
        assert overheard(grammar, grammar.keys.examples[0].frame + b"\n")[0]


async def test_listen_shows_what_comes_as_it_is_typed_and_sends_nothing(rig):
    port = await rig.port()
    async with running(POINTBRIDGE, "listen", port.name, "--baud", "1200") as listener:
        await listener.prints("at 1200 8N1")
        port.inject(b"T=21.4\xb0C\r\n\x1b[2J'\\\rno end" + b"\xfe" * 300)
        await until(lambda: listener.out.count("\n") == 4)
        outcome = await listener.stop()

    rows = [row.split(None, 1)[1] for row in outcome.out.splitlines()]
    assert rows[:2] == [r"'T=21.4\xb0C\r\n'", r"'\x1b[2J\x27\\\r'"]
    assert (outcome.status, port.received) == (0, b"")
    assert "Try another --baud" in outcome.err


def test_listen_fails_if_nothing_comes():
    ours, theirs = os.openpty()
    with open(ours), open(theirs), pytest.raises(NoAnswer, match="nothing came"):
        listen(os.ttyname(theirs), seconds=0.05)


async def test_the_trace_tells_what_each_frame_gave_or_why_nothing(rig):
    port = await rig.port(Scripted({}, b"hello\r\n+04\x001.05 G S\r\n+0000.00 G E\r\n"))
    entries = []
    hub = Hub(entries.append)
    rig.push_async_callback(hub.stop)

    await hub.add(configure_device("unit", {"model": "kern_ew", "port": port.name})).connect()
    await until(lambda: sum(entry.note is not None for entry in entries) >= 4)

    assert [entry.note.partition(", ")[0] for entry in entries if entry.note][:4] == [
        "'hello' gives nothing: it is the first",
        r"'+04\x001.05 G S' gives nothing: it holds a NUL",
        "'+0000.00 G E' gives weight: fault (the status is 'E')",
        "'hello' gives nothing: no point's `find` fits it",
    ]
