"""On a real file system of a few megabytes."""

import shutil

import pytest

from bridge.history import Unusable
from tests.support.history import (
    NOON,
    as_format_1,
    fill_up,
    history_in,
    measurement,
    query,
    ramp,
    record,
    small_disk,
    store_in,
    stored,
    summaries,
    tidy,
)

SIZE = 2_400_000


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path, SIZE) as disk:
        yield disk


def bulky(count, start=0):
    """Few rows, so that the disk is soon full."""
    return [
        measurement(f"{number:0400}", NOON + number, point="text", kind="text")
        for number in range(start, start + count)
    ]


def record_bulk(store, start, end):
    for first in range(start, end, 100):
        store.append(bulky(100, first), None)
        tidy(store)


def numbers(disk):
    return [int(text) for text in stored(disk, "text")]


def test_the_history_keeps_a_reserve_and_drops_its_oldest_readings(disk, caplog):
    with store_in(disk) as store:
        store.append(ramp(60), None)
        record_bulk(store, 0, 9000)
    kept = numbers(disk)
    assert kept == list(range(kept[0], 9000))
    assert SIZE * 0.2 < shutil.disk_usage(disk).free < SIZE * 0.3
    assert summaries(disk) == [("12:00", "heat", 0, 29.5, 59, "good")]
    assert "the room on the disk holds less than `keep` of the readings" in caplog.text


def test_it_does_not_give_way_bit_by_bit_to_another_program(disk):
    with store_in(disk) as store:
        record_bulk(store, 0, 2800)
        size = (disk / "history.db").stat().st_size
        for start in range(2800, 4800, 200):
            fill_up(disk, leaving=200_000)
            record_bulk(store, start, start + 200)
    assert numbers(disk)[-1] == 4799
    assert (disk / "history.db").stat().st_size == pytest.approx(size, rel=0.1)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("keys", [{}, {"max_size": "1MB"}])
async def test_a_history_that_has_filled_the_disk_records_again(disk, tmp_path, monkeypatch, keys, version):
    monkeypatch.setattr("bridge.history.store.LONGEST_WAIT_FOR_ROOM", 1800 if keys else 0)
    with store_in(tmp_path) as store:
        record_bulk(store, 0, 4000)
    if version == 1:
        as_format_1(tmp_path)
    shutil.copy(tmp_path / "history.db", disk)
    fill_up(disk)
    history = history_in(disk, **keys)
    await record(history, *bulky(1, 4000))
    await history.close()
    with store_in(disk, **keys) as store:
        tidy(store)
        record_bulk(store, 4001, 4501)
    kept = numbers(disk)
    assert kept == list(range(kept[0], 4501))
    assert 1800 < len(kept) < (2100 if keys else 4500)


async def test_a_journal_that_has_taken_the_last_room_is_merged(disk):
    """As the first release left it: the file cannot grow to take its journal, nor the journal to delete rows."""
    with store_in(disk) as store, pytest.raises(Unusable, match="full"), pytest.MonkeyPatch.context() as patch:  # noqa: PT012
        patch.setattr("bridge.history.healing.must_make_room", lambda *_: False)
        for start in range(0, 9000, 10):
            store.append(bulky(10, start), None)
    assert (disk / "history.db-wal").stat().st_size
    history = history_in(disk, max_size="1MB")
    await record(history, *bulky(100, start))
    await history.close()
    kept = numbers(disk)
    assert kept == list(range(kept[0], start + 100))
    assert len(kept) > 3000
    assert query(disk, "PRAGMA integrity_check") == [("ok",)]


async def test_a_disk_that_others_have_filled_costs_no_row(disk):
    with store_in(disk) as store:
        store.append(ramp(3), None)
    ballast = fill_up(disk)
    assert len(summaries(disk)) == 1
    history = history_in(disk)
    history.add(measurement(3, NOON + 3))
    assert not await history.commit()
    assert "disk is full" in history.status()["error"]
    ballast.unlink()
    await history.close()
    assert stored(disk) == [0, 1, 2, 3]
