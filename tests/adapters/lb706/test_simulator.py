from hypothesis import given

from adapters.lb706 import ADAPTER
from adapters.lb706.simulator import Lb706Simulator
from tests.support.frames import garbage

REQUESTS = (b"020101FC\r\n", b"025EFF00FFFF8320\r\n", b"04012A0005CC\r\n")


def simulator():
    return Lb706Simulator(ADAPTER.options(port="unused"), drift=False)


def test_literal_requests_get_literal_replies():
    assert simulator().receive(b"".join(REQUESTS) + b"020101fc\n") == [
        b"020101:0000:2730:A5\r\n",
        b"025EFF:00:FFFF83:00:20\r\n",
        b"04012A:0005:00:CC\r\n",
        b"020101:0000:2730:A5\r\n",
    ]


def test_a_wrong_checksum_and_a_removed_command_get_no_reply():
    assert simulator().receive(b"020101FD\r\n025701A6\r\n") == []


def test_a_value_out_of_range_is_refused():
    assert simulator().receive(b"025301009614\r\n") == [b"025301:0096:05:0F\r\n"]


def test_a_power_cycle_loses_only_what_is_volatile():
    unit = simulator()
    unit.receive(b"0230010001CC\r\n0242011D4D51\r\n04012A0005CC\r\n")
    assert (unit.autosend, unit.temporary_pressure) == (1, 7501)

    unit.power_cycle()

    assert (unit.autosend, unit.temporary_pressure, unit.logger.interval.value) == (0, None, 5)


@given(garbage(*REQUESTS))
def test_the_simulator_survives_junk(pieces):
    unit = simulator()
    for piece in (*pieces, b"\n"):
        unit.receive(piece)
    assert unit.receive(REQUESTS[0]) == [b"020101:0000:2730:A5\r\n"]
