import csv
import io
import os
import signal

import pytest

from bridge.cli import main
from bridge.contract import Quality
from bridge.history import Write, queries
from tests.support.history import (
    NOON,
    QUICK_HISTORY,
    leave_history,
    leave_released_history,
    measurement,
    ramp,
    record,
    stored,
)
from tests.support.processes import pointbridge
from tests.support.waiting import until


@pytest.fixture
def export(rig, monkeypatch, capsys):
    """Runs the command in this process, and gives the rows of its file, or its exit status and message."""
    monkeypatch.chdir(rig.folder)

    def export(*arguments, recording=True):
        sections = {"history": QUICK_HISTORY} if recording else {}
        config = rig.config_file({"trafo": {"model": "rtt44", "port": "unused", "address": "02309"}}, **sections)
        monkeypatch.setattr("sys.argv", ["pointbridge", "export", "-c", str(config), "-o", "out.csv", *arguments])
        with pytest.raises(SystemExit) as ending:
            main()
        return (ending.value.code, capsys.readouterr().err) if ending.value.code else table(rig.folder / "out.csv")

    return export


def table(path):
    return list(csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))


async def test_the_file_suits_a_spreadsheet(history, export, tmp_path):
    await record(
        history,
        measurement(-21.5, NOON + 0.123, device="Küche"),
        measurement('=HYPERLINK("a,b")', NOON + 3, device="+1", point="text", kind="text"),
        measurement(None, NOON + 1, quality=Quality.FAULT),
        measurement(True, NOON + 2, point="door", kind="flag"),
    )
    export()
    assert (tmp_path / "out.csv").read_bytes().decode().split("\r\n") == [
        "\ufefftime,device,point,value,quality",
        "2026-01-01T12:00:00.123Z,Küche,heat,-21.5,good",
        "2026-01-01T12:00:01.000Z,oven,heat,,fault",
        "2026-01-01T12:00:02.000Z,oven,door,true,good",
        '2026-01-01T12:00:03.000Z,\'+1,text,"\'=HYPERLINK(""a,b"")",good',
        "",
    ]


async def test_a_device_and_a_start_can_be_chosen(history, export):
    await record(history, *ramp(4), *ramp(4, device="kiln"))
    rows = export("kiln", "--since", "2026-01-01T13:00:02+01:00")
    assert [row[1:4] for row in rows[1:]] == [["kiln", "heat", "2"], ["kiln", "heat", "3"]]


async def test_writes_are_exported_on_request(history, export):
    await record(
        history, Write(time=NOON, device="oven", point="limit", old=-1, new="@a", origin="web", outcome="done")
    )
    assert export("--writes") == [
        ["time", "device", "point", "old", "new", "origin", "outcome", "count"],
        ["2026-01-01T12:00:00.000Z", "oven", "limit", "-1", "'@a", "web", "done", "1"],
    ]


async def test_summaries_units_and_decimal_commas(history, export, tmp_path):
    def lines(*arguments):
        export(*arguments)
        return (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()

    await record(
        history,
        measurement(-1.5, NOON),
        measurement("1.5,=2", NOON + 1, point="text", kind="text", unit="=x"),
        measurement(2.5, NOON + 45),
        Write(time=NOON, device="trafo", point="k1_upper", old=0.5, new=1, origin="web", outcome="done"),
    )
    assert lines("--summary", "--since", "2026-01-01T12:00:30Z") == [
        "time,device,point,minimum,mean,maximum,quality,unit",
        "2026-01-01T12:00:00.000Z,oven,heat,-1.5,-0.5,2.5,good,°C",
    ]
    assert lines("--summary", "--units", "--decimal-comma")[1].endswith("Z;oven;heat;-1,5;-0,5;2,5;good;°C")
    assert lines("--units", "--decimal-comma")[:3] == [
        "time;device;point;value;quality;unit",
        "2026-01-01T12:00:00.000Z;oven;heat;-1,5;good;°C",
        "2026-01-01T12:00:01.000Z;oven;text;1.5,'=2;good;'=x",
    ]
    assert lines("--writes", "--units", "--decimal-comma")[1].endswith(";k1_upper;0,5;1;web;done;1;°C")


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("options", [[], ["--decimal-comma"]])
async def test_text_stays_text_whichever_separator_opens_the_file(history, export, tmp_path, options, separator):
    texts = ["a;=1+1;", "a,=1+1,", "a\t=1", "a\n@b", 'a;"=1', "a; +1,-2", "a\r\n=1;=2"]
    await record(history, *(measurement(text, NOON, kind="text") for text in texts))
    export(*options)
    rows = csv.reader(io.StringIO((tmp_path / "out.csv").read_bytes().decode(), newline=""), delimiter=separator)
    assert not [cell for row in rows for cell in row if cell.lstrip(' "').startswith(tuple("=+-@"))]


async def test_a_file_of_format_1_is_exported_as_it_is(export, tmp_path):
    leave_released_history(tmp_path)
    before = (tmp_path / "history.db").read_bytes()
    times = [row[0] for row in export()[1:]]
    assert (len(times), times) == (3068, sorted(times))
    assert {row[2] for row in export("oven", "--summary")[1:]} == {"heat"}
    assert (tmp_path / "history.db").read_bytes() == before


@pytest.mark.parametrize("checked_whole", [0, 10**7])
async def test_what_can_be_read_of_a_damaged_file_is_exported(export, tmp_path, monkeypatch, checked_whole):
    monkeypatch.setattr("bridge.history.file.LARGEST_CHECKED_WHOLE", checked_whole)
    path = await leave_history(tmp_path, ramp(2000))
    content = path.read_bytes()
    path.write_bytes(damaged := content[:30720] + bytes(1024) + content[31744:])
    status, message = export()
    values = [int(row[3]) for row in table(tmp_path / "out.csv")[1:]]
    assert (status, values) == (1, sorted(set(values)))
    assert 1940 < len(values) < 2000
    assert "is damaged" in message
    assert path.read_bytes() == damaged
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
async def test_a_signal_leaves_no_draft(history, export, tmp_path, monkeypatch, number):
    await record(history, *ramp(2))
    monkeypatch.setattr(queries, "to_row", lambda *_: os.kill(os.getpid(), number))
    usual = signal.signal(number, signal.SIG_DFL)
    try:
        assert export() == (1, "error: interrupted\n")
    finally:
        signal.signal(number, usual)
    assert not [*tmp_path.glob(".*"), *tmp_path.glob("out.csv")]


async def test_a_user_who_cannot_write_to_the_folder_can_export(history, export, tmp_path, monkeypatch):
    await record(history, *ramp(2))
    await history.close()
    monkeypatch.setattr("os.access", lambda path, mode: path != tmp_path)
    assert len(export()) == 3


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["ovn"], 2, "did you mean oven?"),
        (["--since", "yesterday"], 2, "--since: expected an ISO 8601 time"),
        (["--summary", "--writes"], 2, "cannot be combined"),
        (["-o", "history.db"], 2, "one of the bridge's own files"),
        (["-o", "nowhere/out.csv"], 1, "cannot write nowhere/out.csv"),
    ],
)
async def test_a_mistake_is_named_and_costs_no_file(history, export, tmp_path, arguments, status, cause):
    await record(history, *ramp(2))
    (tmp_path / "out.csv").write_text("an earlier export")
    failure = export(*arguments)
    assert failure[0] == status
    assert cause in failure[1]
    assert (tmp_path / "out.csv").read_text() == "an earlier export"
    assert stored(tmp_path) == [0, 1]


async def test_a_history_that_is_off_missing_or_damaged_is_named(export, tmp_path):
    path = tmp_path / "history.db"
    status, message = export(recording=False)
    assert status == 2
    assert "has no `history` section" in message
    assert export() == (1, f"error: cannot use {path}: No such file or directory\n")
    path.write_text("not a database, " * 100)
    assert export() == (1, f"error: {path} is damaged: file is not a database\n")
    assert path.read_text() == "not a database, " * 100


async def test_export_works_while_the_bridge_runs(rig):
    devices = {"trafo": await rig.instrument("rtt44")}
    await rig.bridge(devices, history=QUICK_HISTORY)
    await until(lambda: stored(rig.folder, "k1_temperature"))
    config = rig.config_file(devices, history=QUICK_HISTORY)
    outcome = await pointbridge("export", "-c", config, "trafo", "--since", "24h", "-o", rig.folder / "out.csv")
    assert outcome.status == 0
    assert ["trafo", "k1_temperature", "68", "good"] in [row[1:] for row in table(rig.folder / "out.csv")]
