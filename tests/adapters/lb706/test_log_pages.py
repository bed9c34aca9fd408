from datetime import UTC, datetime, timedelta
from itertools import product
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.lb706.log_pages import decode_page
from bridge.contract import DamagedPage, LogRecord

NEW_YEAR = datetime(2026, 1, 1, tzinfo=UTC)
AT_NEW_YEAR = "30E87580"  # 9497 days after the start of 2000
WARSAW = ZoneInfo("Europe/Warsaw")

# Each is an error bit, then the value.
HUMIDITY = "0 0111000010"  # 450
PRESSURE = "0 10011100110000"  # 10032
TEMPERATURES = {  # 21.5 and -12.3 °C, by the control record's lowest two bits
    0b00: ("0 00011010111", "0 11110000101"),  # 215, -123
    0b01: ("0 01100000000110", "0 00101011010010"),  # 6150, 2770
    0b10: ("0 00000011010111", "0 11111110000101"),  # 215, -123
    0b11: ("0 00000100001100110", "0 11111101100110010"),  # 2150, -1230
}


def page(*records, header="00"):
    return bytes.fromhex(header + "".join(records)).ljust(256, b"\xff")


def packed(*fields):
    bits = "0" + "".join(fields).replace(" ", "")
    bits += "0" * (-len(bits) % 8)
    return f"{int(bits, 2):0{len(bits) // 4}X}"


def control(header, wall, minutes):
    seconds = (datetime.fromisoformat(f"{wall}Z") - datetime(2000, 1, 1, tzinfo=UTC)) // timedelta(seconds=1)
    return f"{header:02X}{seconds:08X}{minutes:04X}"


def test_a_literal_page():
    records = decode_page(
        page(
            f"80 {AT_NEW_YEAR} 000A",  # humidity, pressure and temperature, every 10 min
            "1C 24 E6 01 AE",  # 0 | 0 0111000010 | 0 10011100110000 | 0 00011010111 | 0
            "5C 24 E6 0F 0A",  # 0 | 1 0111000010 | 0 10011100110000 | 0 11110000101 | 0
            "9B 30E72400 05A0",  # a day earlier: temperature alone, wide and fine, daily
            "36 3C 00",  # 0 | 0 11011000111100000 | 00000
            "1A DB 00",  # 0 | 0 01101011011011000 | 00000
            header="01",
        ),
        UTC,
    )
    assert records == (
        LogRecord(NEW_YEAR, {"humidity": 45.0, "pressure": 1003.2, "temperature": 21.5}),
        LogRecord(NEW_YEAR + timedelta(minutes=10), {"humidity": None, "pressure": 1003.2, "temperature": -12.3}),
        LogRecord(NEW_YEAR - timedelta(days=1), {"temperature": -200.0}),
        LogRecord(NEW_YEAR, {"temperature": 550.0}),
    )


@pytest.mark.parametrize("coding", TEMPERATURES)
def test_each_combination_of_columns(coding):
    first, second = TEMPERATURES[coding]
    columns = (
        ("humidity", 0x08, HUMIDITY, 45.0),
        ("pressure", 0x10, PRESSURE, 1003.2),
        ("temperature", 0x04, first, 21.5),
        ("temperature_2", 0x20, second, -12.3),
    )
    for chosen in product((False, True), repeat=4):
        logged = [column for column, on in zip(columns, chosen, strict=True) if on]
        header = (0x9C | coding) ^ sum(bit for _, bit, _, _ in logged)
        good = packed(*(bits for _, _, bits, _ in logged))
        failed = packed(*("1" + bits[1:] for _, _, bits, _ in logged))

        records = decode_page(page(f"{header:02X}{AT_NEW_YEAR}0001", good, failed, good), UTC)

        values = {key: value for key, _, _, value in logged}
        assert [record.values for record in records] == ([values, dict.fromkeys(values), values] if logged else [])


def test_an_ff_inside_a_record_does_not_end_the_page():
    records = decode_page(page(f"9B{AT_NEW_YEAR}00FF", "3F FF E0", "3F FF E0"), UTC)
    assert [record.values for record in records] == [{"temperature": -0.01}] * 2
    assert records[1].time == NEW_YEAR + timedelta(minutes=255)


def test_a_free_page_and_an_empty_one_have_no_records():
    assert decode_page(page(f"80{AT_NEW_YEAR}000A1C24E601AE", header="FF"), UTC) == ()
    assert decode_page(page(), UTC) == ()


@pytest.mark.parametrize(
    ("damaged", "reason", "kept"),
    [
        (page(header="02"), "header is 02", 0),
        (page("1C24E601AE", f"80{AT_NEW_YEAR}000A1C24E601AE"), "does not begin with a control record", 0),
        (page(f"80{AT_NEW_YEAR}000A1C24E601AE", f"C0{AT_NEW_YEAR}000A"), "byte 13 has the unknown header C0", 1),
        (page(f"80{AT_NEW_YEAR}0000", "1C24E601AE" * 2), "interval of 0 min", 1),
        (page(f"80{AT_NEW_YEAR}FD20", "1C24E601AE" * 2), "interval of 64800 min", 1),
        (page(f"80{AT_NEW_YEAR}000A", "1C24E601AE" * 49, "1C24"), "no room", 49),
    ],
    ids=["header", "no control record", "control record", "no interval", "long interval", "cut record"],
)
def test_damage_is_named_and_the_records_before_it_are_kept(damaged, reason, kept):
    with pytest.raises(DamagedPage, match=reason) as caught:
        decode_page(damaged, UTC)
    assert len(caught.value.records) == kept


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2026-03-29T01:30", ["01:30:00+01:00", "03:30:00+02:00", "04:30:00+02:00"]),
        ("2026-10-25T01:30", ["01:30:00+02:00", "02:30:00+02:00", "02:30:00+01:00"]),
    ],
)
def test_a_run_keeps_its_pace_through_a_change_of_summer_time(start, expected):
    records = decode_page(page(control(0x94, start, 60), packed(HUMIDITY) * 3), WARSAW)
    assert [record.time.timetz().isoformat() for record in records] == expected
    assert records[0].time < records[1].time < records[2].time


def test_a_control_record_in_the_repeated_hour_follows_on_from_the_run_before_it():
    before, after = control(0x94, "2026-10-25T02:50", 10), control(0x94, "2026-10-25T02:05", 10)
    records = decode_page(page(before, packed(HUMIDITY) * 2, after, packed(HUMIDITY)), WARSAW)
    times = [record.time.timetz().isoformat() for record in records]
    assert times == ["02:50:00+02:00", "02:00:00+01:00", "02:05:00+01:00"]


@st.composite
def runs(draw):
    """A control record with its measurement records, as hexadecimal text and as what they mean."""
    header, start, minutes = (draw(st.integers(*span)) for span in ((0x80, 0xBF), (0, 2**32 - 1), (1, 64799)))
    temperature = [(11, 10, 0, -400, 850), (14, 100, 4000, -4000, 8500), (14, 10, 0, -2000, 5500)]
    temperature = [*temperature, (17, 100, 0, -20000, 55000)][header & 3]
    columns = {"humidity": (10, 10, 0, 0, 1000)} if not header & 0x08 else {}
    columns |= {"pressure": (14, 10, 0, 0, 16383)} if not header & 0x10 else {}
    columns |= {"temperature": temperature} if not header & 0x04 else {}
    columns |= {"temperature_2": temperature} if header & 0x20 else {}
    text, records = f"{header:02X}{start:08X}{minutes:04X}", []
    for number in range(draw(st.integers(0, 4)) if columns else 0):
        fields, values = [], {}
        for key, (width, per, offset, lowest, highest) in columns.items():
            count, failed = draw(st.integers(lowest, highest)), draw(st.booleans())
            fields.append(f"{failed:d}{(count + offset) % 2**width:0{width}b}")
            values[key] = None if failed else count / per
        text += packed(*fields)
        taken = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(seconds=start, minutes=number * minutes)
        records.append(LogRecord(taken, values))
    return text, records


@given(st.lists(runs(), max_size=4))
def test_any_runs_in_any_order_are_read_back(written):
    decoded = decode_page(page(*(text for text, _ in written)), UTC)
    assert list(decoded) == [record for _, records in written for record in records]


@given(st.integers(0x80, 0xBF), st.binary(max_size=254), st.sampled_from([UTC, WARSAW, None]))
def test_any_bytes_give_records_or_damage(header, rest, zone):
    try:
        records = decode_page(bytes([0, header, *rest]).ljust(256, b"\0"), zone)
    except DamagedPage as damage:
        records = damage.records
    assert all(record.values and record.time.tzinfo for record in records)
