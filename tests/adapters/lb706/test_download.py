from datetime import timedelta
from itertools import pairwise

import pytest

from bridge.contract import Refused
from tests.support.waiting import until

STEADY = {"temperature": 21.5, "temperature_2": 19.25, "humidity": 45.0, "pressure": 1003.2}
RECORD = "1C24E601AE"


def pages(**by_number):
    return {int(name.removeprefix("page_")): bytes.fromhex(content) for name, content in by_number.items()}


@pytest.fixture
async def bench(panel):
    return await panel(timezone="UTC", points=["temperature", "log_active"])


async def test_pages_out_of_order_give_records_oldest_first_and_free_pages_are_skipped(bench):
    download = await bench.worker.download_log()

    assert download.points == ("temperature", "temperature_2", "humidity", "pressure")
    assert [record.values for record in download.records] == [STEADY] * 100
    assert {later.time - earlier.time for earlier, later in pairwise(download.records)} == {timedelta(minutes=10)}
    assert download.damaged == {}
    assert bench.requests("0410") == [f"0410 {page:02X}00" for page in range(64)]
    assert bench.requests("0411") == ["0411 00", "0411 01", "0411 3E", "0411 3F"]


async def test_polls_go_on_between_the_transactions_of_a_download(panel):
    bench = await panel(interval=0, points=["temperature"])
    del bench.simulator.logger.pages[4:]

    await bench.worker.download_log()

    order = [request[:4] for request in bench.requests("0202", "041")]
    assert order.count("0411") == 2
    assert all("0202" in neighbours for neighbours in pairwise(order))


async def test_damaged_pages_are_retried_and_named_and_all_other_records_are_kept(bench):
    bench.simulator.logger.load(
        pages(
            page_1=f"01 8030E87580000A {RECORD} {RECORD}",
            page_2=f"01 8030E72400000A {RECORD}",
            page_3=f"01 {RECORD}",
            page_9=f"00 8030E72400000A {RECORD} C0",
        )
    )
    bench.simulator.logger.unreadable = {2}

    download = await bench.worker.download_log()

    times = [f"{record.time:%d %H:%M}" for record in download.records]
    assert times == ["31 00:00", "01 00:00", "01 00:10"]
    assert download.damaged.keys() == {2, 3, 9}
    assert "error in reading" in download.damaged[2]
    assert bench.requests("0411").count("0411 02") == 3


async def test_pages_that_the_protocol_cannot_reach_are_reported(bench):
    bench.simulator.logger.pages = [bytearray(b"\xff" * 256)] * 257

    download = await bench.worker.download_log()

    assert download.damaged == {256: "the protocol reaches only the first 256 pages"}


async def test_a_panel_without_a_logger_says_so(panel):
    bench = await panel({"fitted": ()}, points=["temperature"])

    with pytest.raises(Refused, match="missing or broken logger memory"):
        await bench.worker.download_log()


async def test_an_erased_log_is_empty_and_fills_in_the_new_layout(bench):
    await bench.write(erase_log="PRESS")
    assert (await bench.worker.download_log()).records == []

    bench.simulator.temperature, bench.simulator.flags = -120.04, 0x02
    await bench.write(
        log_interval=1, log_pressure=False, log_auto_range=False, log_wide_range=True, log_auto_resolution=False
    )
    bench.simulator.clock_ahead += 120
    await until(lambda: bench.simulator.logger.pages[0][20] != 0xFF)

    records = (await bench.worker.download_log()).records
    assert records[2].values == {"temperature": -120.0, "temperature_2": 19.2, "humidity": None}
    assert records[2].time - records[0].time == timedelta(minutes=2)


@pytest.mark.parametrize("overwrite", [True, False])
async def test_a_full_memory_is_overwritten_or_stops_the_logger(bench, overwrite):
    await bench.write(log_overwrite=overwrite)
    logger = bench.simulator.logger

    logger.catch_up(bench.simulator.clock + 600 * 2000)
    await bench.read_again()

    assert 0xFF not in {page[0] for page in logger.pages}
    assert bench.shown("log_active") == (overwrite, "good")
