import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bridge.contract import Quality
from bridge.history import Gap, Unusable
from tests.support.history import (
    NOON,
    history_in,
    leave_history,
    leave_released_history,
    measurement,
    query,
    ramp,
    record,
    store_in,
    stored,
    summaries,
    tidy,
)


def run_script(folder, script):
    with closing(sqlite3.connect(folder / "history.db")) as database:
        database.executescript(script)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def test_a_file_of_format_1_is_read_and_added_to(history, tmp_path):
    run_script(tmp_path, Path(__file__).with_name("format-1.sql").read_text())
    await record(history, measurement(181, NOON + 3661))
    rows = await history.page("oven", 0, 0, 10)
    assert [(row.id, row.series.point, *row.reading) for row in rows] == [
        (1, "heat", -21.5, Quality.GOOD, NOON + 0.123),
        (2, "door_open", True, Quality.GOOD, NOON + 0.123),
        (4, "heat", None, Quality.OFFLINE, NOON + 60),
        (6, "heat", 180, Quality.UNCERTAIN, NOON + 3660),
        (7, "heat", 181, Quality.GOOD, NOON + 3661),
    ]
    assert history.delivered == 4
    assert history.gaps == [Gap(5, "oven", NOON + 60, NOON + 3660)]


async def test_a_new_file_has_format_2_with_the_tables_of_format_1(tmp_path_factory):
    new, released = tmp_path_factory.mktemp("new"), tmp_path_factory.mktemp("released")
    await leave_history(new, [])
    run_script(released, Path(__file__).with_name("format-1.sql").read_text())
    for sql in ("SELECT sql FROM sqlite_master WHERE type = 'table'", "PRAGMA application_id"):
        assert set(query(new, sql)) >= set(query(released, sql))
    assert query(new, "PRAGMA user_version") == [(2,)]


async def test_a_file_of_a_newer_format_is_left_untouched(history, tmp_path):
    await leave_history(tmp_path, ramp(3))
    run_script(tmp_path, "PRAGMA user_version = 3")
    before = files(tmp_path)
    history.add(measurement(1, NOON))
    assert not await history.commit()
    assert "has format 3" in history.status()["error"]
    assert files(tmp_path) == before


async def test_another_programs_database_is_left_untouched(history, tmp_path):
    run_script(tmp_path, "CREATE TABLE recipes (name); INSERT INTO recipes VALUES ('bread')")
    before = files(tmp_path)
    assert not await history.commit()
    assert "another program's database" in history.status()["error"]
    assert files(tmp_path) == before


@pytest.mark.parametrize(
    ("spoil", "fewest_saved"),
    [
        (lambda content: b"not a database, " * 100, 0),
        (lambda content: content[: len(content) // 2], 600),
        (lambda content: content[:20_000] + b"\xff" * 3000 + content[23_000:], 1800),
    ],
    ids=["header", "truncated", "middle"],
)
async def test_a_damaged_file_is_set_aside_and_recording_goes_on(history, tmp_path, caplog, spoil, fewest_saved):
    path = await leave_history(tmp_path, ramp(2000))
    path.write_bytes(damaged := spoil(path.read_bytes()))
    (tmp_path / "history.db.damaged-1").write_text("an earlier one")
    await record(history, measurement(7, NOON))
    *saved, new = stored(tmp_path)
    assert (saved, new) == (sorted(set(saved)), 7)
    assert len(saved) >= fewest_saved
    assert (tmp_path / "history.db.damaged-1").read_text() == "an earlier one"
    assert (tmp_path / "history.db.damaged-2").read_bytes() == damaged
    assert "set aside as" in caplog.text
    assert "history.db.damaged-2" in history.status()["error"]


async def test_damage_that_shows_only_in_use_is_set_aside_too(history, tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.history.file.LARGEST_CHECKED_WHOLE", 0)
    path = await leave_history(tmp_path, ramp(2000))
    content = path.read_bytes()
    path.write_bytes(content[:20_000] + b"\xff" * 9000 + content[29_000:])
    await record(history, measurement(2000, NOON + 2000))
    assert await history.trend("oven", "heat", NOON, NOON + 2000, 200) == []
    await record(history, measurement(7, NOON))
    assert stored(tmp_path, columns="readings.id, value")[-2:] == [(2001, 2000), (2002, 7)]
    assert await history.trend("oven", "heat", NOON, NOON + 2000, 200)
    assert (tmp_path / "history.db.damaged-1-wal").stat().st_size  # it holds the last commits


@pytest.mark.parametrize("size", [1024, 512], ids=["page", "sector"])
async def test_whichever_part_is_zeroed_the_rest_is_carried_over(tmp_path, monkeypatch, size):
    monkeypatch.setattr("bridge.history.summarising.MOST_UNSAVED", 150)
    monkeypatch.setattr("bridge.history.salvage.RANGES", 4)
    entries = [measurement(step + 0.1, NOON + step) for step in range(200)]
    with store_in(tmp_path) as store:
        store.append(entries, 7)
        tidy(store)
    content, rows = (tmp_path / "history.db").read_bytes(), set(query(tmp_path, "SELECT * FROM readings"))
    schema = [page * 1024 for page in range(len(content) // 1024) if b"CREATE" in content[page * 1024 :][:1024]]
    losses = []
    for start in (start for start in range(2048 - size, len(content), 1024) if start // 1024 * 1024 not in schema):
        (folder := tmp_path / str(start)).mkdir()
        (folder / "history.db").write_bytes(content[:start] + bytes(size) + content[start + size :])
        history = history_in(folder)
        history.mark_delivered(0)
        await record(history, measurement(-1, NOON + 999, device="new"))
        await history.close()
        *saved, new = query(folder, "SELECT * FROM readings")
        assert set(saved) <= rows
        assert new[3] == -1
        assert history.delivered in (0, 7) or not saved
        losses.append(len(rows) - len(saved))
    assert 0 < sorted(losses)[-2] <= 40  # a page's worth, but for the one page that leads to all the others


async def test_summaries_and_writes_are_carried_over_too(tmp_path):
    leave_released_history(tmp_path)
    with store_in(tmp_path) as store:
        tidy(store)
    kept = ("SELECT * FROM summaries", "SELECT * FROM writes", "SELECT * FROM gaps", "SELECT summarised FROM progress")
    before, minutes = [query(tmp_path, each) for each in kept], summaries(tmp_path)
    query(tmp_path, "UPDATE readings SET quality = 77 WHERE id = 1")
    history = history_in(tmp_path)
    with pytest.raises(Unusable):
        await history.unsent(0, 10, 10)
    assert [row.id for row in await history.unsent(0, 3, 3)] == [2, 3]
    await history.close()
    assert [query(tmp_path, each) for each in kept] == before
    assert summaries(tmp_path) == minutes


async def test_a_kill_between_setting_aside_and_replacing_loses_nothing(history, tmp_path):
    (await leave_history(tmp_path, ramp(2))).rename(tmp_path / "history.db.mending")
    await record(history, measurement(2, NOON + 2))
    assert stored(tmp_path) == [0, 1, 2]


@pytest.mark.parametrize("stopped", [False, True])
async def test_a_file_moved_while_in_use_takes_all_its_rows_along(history, tmp_path, stopped):
    await record(history, *ramp(26))
    (archive := tmp_path / "archive").mkdir()
    (tmp_path / "history.db").rename(archive / "history.db")
    history.add(measurement(26, NOON + 26))
    await (history.close() if stopped else history.commit())
    assert (stored(archive), stored(tmp_path)) == (list(range(26)), [26])


async def test_a_missing_folder_is_reported_once_and_nothing_is_lost(tmp_path, caplog):
    history = history_in(tmp_path / "stick")
    for entry in ramp(3):
        history.add(entry)
        assert not await history.commit()
    assert caplog.text.count("its folder does not exist") == 1
    assert history.status()["queued"] == 3
    (tmp_path / "stick").mkdir()
    await history.close()
    assert stored(tmp_path / "stick") == [0, 1, 2]
    assert history.status()["error"] is None


@pytest.mark.parametrize(("path", "cause"), [(".", "Is a directory"), ("x" * 300, "File name too long")])
async def test_a_path_that_cannot_be_a_file_is_reported(tmp_path, path, cause):
    history = history_in(tmp_path, path=path)
    assert not await history.commit()
    assert cause in history.status()["error"]


async def test_a_file_deleted_while_in_use_is_made_again(history, tmp_path):
    await record(history, measurement(1, NOON))
    (tmp_path / "history.db").unlink()
    await record(history, measurement(2, NOON + 1))
    assert stored(tmp_path) == [2]


async def test_a_second_bridge_keeps_out_of_the_file(history, tmp_path):
    await record(history, measurement(1, NOON))
    second = history_in(tmp_path)
    assert not await second.commit()
    assert "another bridge" in second.status()["error"]


async def test_a_file_locked_by_another_program_only_delays_the_batch(history, tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.history.file.LOCK_WAIT", 0)
    await record(history, measurement(1, NOON))
    with closing(sqlite3.connect(tmp_path / "history.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        history.add(measurement(2, NOON + 1))
        assert not await history.commit()
    assert await history.commit()
    assert stored(tmp_path) == [1, 2]
