import pytest

from adapters.l420 import simulator


@pytest.fixture
def meter(rig):
    return rig.simulator("l420")


def answers(meter, request):
    return meter.receive(bytes.fromhex(request))


@pytest.mark.parametrize(
    "frame",
    [
        "68 0900 07 06 0100 41 16",  # 65 conversions
        "68 0a00 07 06 0100 0101 16",  # a byte too many
        "68 0900 02 06 0100 05 16",  # a byte too few
        "68 0900 0a 06 0100 02 16",  # MANUAL_DAC without CALIBRATION
        "68 0800 0b 06 0100 16",  # these three need a mode
        "68 0900 0c 06 0100 02 16",
        "68 1800 0d 06 0100 00400000 0000c03f 0000a03f 80020000 16",
    ],
)
def test_a_wrong_request_gets_the_error_frame(meter, frame):
    assert answers(meter, frame) == [bytes.fromhex(f"68 0a00 7f 06 0100 00 {frame[8:10]} 16")]


@pytest.mark.parametrize("frame", ["68 0800 04 06 0200 16", "68 0800 04 06 ffff 16", "68 0800 04 06 0100 17"])
def test_a_frame_that_is_broken_or_not_its_own_gets_no_answer(meter, frame):
    assert answers(meter, frame) == []


def test_a_request_is_found_in_pieces_and_after_junk(meter):
    stream = bytes.fromhex("ff 68 1800 0d 06 68 0800 07 06 0100 16")
    replies = [reply for byte in stream for reply in meter.receive(bytes([byte]))]
    assert replies == [bytes.fromhex("68 0a00 87 06 0100 00 06 16")]


def test_a_mode_ends_after_silence(meter, monkeypatch):
    assert answers(meter, "68 0900 0a 06 0100 03 16") == [bytes.fromhex("68 0900 8a 06 0100 03 16")]

    monkeypatch.setattr(simulator, "MODE_LASTS", -1)
    meter.tick()

    assert answers(meter, "68 0800 0a 06 0100 16") == [bytes.fromhex("68 0900 8a 06 0100 00 16")]
