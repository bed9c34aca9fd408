import pytest

from bridge.contract import FAULT, Quality, Reading
from bridge.devices.confirm import read_confirmed


@pytest.mark.parametrize(
    ("replies", "value", "quality"),
    [
        ([100], 100, "good"),
        ([900, 100], 100, "good"),
        ([900, 900], 900, "good"),
        ([901, 101, 101], 101, "good"),
        ([110, 120, 130], 120, "good"),
        ([100.2, 100.1, 100.3], 100.2, "good"),
        ([910, 120, 130], 130, "uncertain"),
        ([FAULT, FAULT], None, "fault"),
        ([FAULT, 120, 130], 130, "uncertain"),
    ],
)
async def test_a_jump_from_100_is_read_again(replies, value, quality):
    unread = list(replies)

    async def read():
        return {"value": unread.pop(0)}

    sample = (await read_confirmed(read, {"value": Reading(100, Quality.GOOD, 0)}))["value"]

    assert (sample.value, sample.quality.label, unread) == (value, quality, [])
