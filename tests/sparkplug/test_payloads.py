import struct
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.contract import Invalid, Number, Quality, Reading, Text, Timestamp
from bridge.settings import find_adapter
from bridge.settings.sparkplug import QualityCodes
from bridge.sparkplug.commands import changes_in
from bridge.sparkplug.host import PrimaryHost
from bridge.sparkplug.metrics import data_metric, datatype_of
from bridge.sparkplug.payloads import decode, encode
from bridge.sparkplug.schema import DataType
from tests.support import sparkplug
from tests.support.sparkplug import field, quality

INT, LONG, DOUBLE, STRING = 10, 11, 13, 15
POINTS = {point.key: point for model in ("lb706", "omd601") for point in find_adapter(model).points}
DATATYPES = {key: datatype_of(point) for key, point in POINTS.items()}
COMMAND = sparkplug.encode([{"name": "limit_1", "type": "Double", "value": 250.5}])


def command(datatype, content):
    return field(2, field(1, "x") + (field(4, datatype) if datatype else b"") + content)


def published(point, value, grade=Quality.GOOD, codes=QualityCodes.STANDARD):
    (metric,) = sparkplug.decode(encode([data_metric(point, Reading(value, grade, 1.0), codes)], 0))["metrics"]
    return metric["value"], quality(metric)


def sparkplug_command(data):
    """The fuzz target: whatever a host sends is refused or understood."""
    PrimaryHost("scada").hear(data)
    with suppress(Invalid):
        for key, value in changes_in(decode(data, DATATYPES), POINTS).items():
            POINTS.get(key, POINTS["clock"]).parse(value)


@pytest.mark.parametrize(
    ("datatype", "content", "value"),
    [
        (DataType.INT8, field(INT, 0xFB), -5),
        (DataType.INT8, field(INT, 300), 300),
        (DataType.INT16, field(INT, 0xFFFB), -5),
        (DataType.INT16, field(INT, 0xFFFFFFFB), -5),
        (DataType.INT32, field(INT, 0xFFFB), 0xFFFB),
        (DataType.INT32, field(LONG, -5), -5),
        (DataType.INT64, field(LONG, 0xFFFFFFFB), 0xFFFFFFFB),
        (DataType.INT64, field(LONG, 2**53 + 1), 2**53 + 1),
        (DataType.UINT32, field(INT, 0xFFFFFFFB), 0xFFFFFFFB),
        (DataType.UINT32, field(LONG, 0xFFFFFFFB), 0xFFFFFFFB),
        (DataType.UINT64, field(LONG, 2**64 - 1), 2**64 - 1),
        (None, field(LONG, -5), -5),
        (None, field(DOUBLE, 0.0), 0),
        (9, b"\x65" + struct.pack("<f", 5.1), 5.1),
        (DataType.DATETIME, field(LONG, 1769860800000), datetime(2026, 1, 31, 12, tzinfo=UTC)),
        (DataType.DATETIME, field(LONG, 2**63), None),
        (DataType.STRING, field(STRING, "żółć"), "żółć"),
        (DataType.STRING, field(STRING, b"\xff"), None),
        (DataType.DOUBLE, field(7, False) + field(DOUBLE, 1.5), 1.5),
        (DataType.DOUBLE, field(7, True) + field(DOUBLE, 0.0), None),
        (DataType.DOUBLE, b"", None),
    ],
)
def test_a_value_is_read_as_each_host_writes_it(datatype, content, value):
    assert decode(command(datatype, content), {"x": DataType.INT64}) == {"x": value}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no metric"),
        (b"\xff", "not Sparkplug B"),
        (field(2, field(2, 7)), "no aliases"),
        (2 * COMMAND, "twice"),
        (bytes(70000), "too large"),
    ],
    ids=lambda each: each[:20],
)
def test_what_is_no_command_is_named(data, message):
    with pytest.raises(Invalid, match=message):
        decode(data, {})


@pytest.mark.parametrize(
    ("codes", "doubtful", "bad"), [(QualityCodes.STANDARD, 500, 0), (QualityCodes.IGNITION, 0x40000100, 0x80000200)]
)
def test_only_good_looks_good(codes, doubtful, bad):
    point = Number("x", "X", register=10)
    for grade in Quality:
        assert published(point, 1.5, grade, codes) == (1.5, 192 if grade is Quality.GOOD else doubtful)
        assert published(point, None, grade, codes) == (None, bad)


@given(st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False), st.sampled_from(["", "żółć\0", "x" * 200]))
def test_values_arrive_whole(whole, real, text):
    assert published(Timestamp("x", "X", register=10), datetime(2026, 1, 31, 12, tzinfo=UTC)) == (1769860800000, 192)
    assert published(Number("x", "X", register=10, type="int64"), whole) == (whole, 192)
    assert published(Number("x", "X", register=10), real) == (real, 192)
    assert published(Text("x", "X", register=10, length=10), text) == (text, 192)


def test_a_fraction_is_kept_though_its_register_rounds_it():
    assert published(Number("x", "X", register=10, type="int16", decimals=1), 21.5) == (21.5, 192)


def test_a_value_that_its_type_cannot_hold_is_null():
    assert published(Number("x", "X", register=10, type="uint64"), 2**63) == (None, 0)
    assert published(Timestamp("x", "X", register=10), datetime(1969, 1, 1, tzinfo=UTC)) == (None, 0)


@given(st.binary(max_size=60), st.integers(0, 20), st.sampled_from(range(7, 20)), st.integers() | st.floats())
def test_any_bytes(data, datatype, number, content):
    for payload in (data, COMMAND + data, command(datatype, field(number, content)), command(12, field(number, data))):
        sparkplug_command(payload)
