"""In Warsaw, 02:00 to 03:00 comes twice on 25 October 2026."""

from adapters.lb706.log_pages import decode_page, settle_times
from tests.adapters.lb706.test_log_pages import HUMIDITY, WARSAW, control, packed, page


def run(wall, minutes, records):
    return control(0x94, f"2026-10-25T{wall}", minutes) + packed(HUMIDITY) * records


def starts(*pages):
    """Each run's first time, with a question mark if that is in doubt."""
    records = settle_times([record for each in pages for record in decode_page(page(*each), WARSAW)], WARSAW)
    firsts = (record for record in records if record.wire[1] == 0)
    return [f"{record.time:%H:%M%z}{'?' * record.time_in_doubt}" for record in firsts]


def test_a_run_cannot_begin_where_the_one_before_it_ended():
    literal = page("98 32701110 003C 0050 00A0 98 32701F20 003C 00F0 0140 0190", header="01")
    records = decode_page(literal, WARSAW)

    times = [f"{record.time:%H:%M%z}" for record in records]
    assert times == ["01:00+0200", "02:00+0200", "02:00+0100", "03:00+0100", "04:00+0100"]
    assert not any(record.time_in_doubt for record in records)


def test_other_pages_settle_it_in_any_order():
    pages = [run("02:30", 1, 40)], [run("01:50", 1, 100)], [run("03:10", 1, 5)]
    assert starts(*pages) == ["02:30+0100", "01:50+0200", "03:10+0100"]


def test_a_run_that_goes_on_from_a_full_page_is_in_the_first_pass():
    assert starts([run("02:10", 1, 5)], [run("01:50", 1, 20)]) == ["02:10+0200", "01:50+0200"]


def test_what_nothing_settles_is_in_doubt():
    assert starts([run("02:10", 1, 5)], [run("00:30", 1, 5)]) == ["02:10+0200?", "00:30+0200"]
    assert starts([run("02:10", 1, 30)], [run("02:10", 1, 30)]) == ["02:10+0200?", "02:10+0100?"]


async def test_a_download_settles_all_pages_and_counts_the_rest(panel):
    bench = await panel(timezone="Europe/Warsaw", points=["temperature"])
    pages = (run("02:40", 10, 2), run("01:40", 10, 12), control(0x94, "2025-10-26T02:30", 10) + packed(HUMIDITY))
    bench.simulator.logger.pages = [bytearray(page(each)) for each in pages]

    download = await bench.worker.download_log()

    assert download.records[-1].time.isoformat() == "2026-10-25T02:50:00+01:00"
    assert download.payload()["in_doubt"] == 1
