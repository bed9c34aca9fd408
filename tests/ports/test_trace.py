import pytest

from bridge.contract import NoAnswer
from bridge.ports.trace import Trace, TraceEntry


def test_an_entry_shows_time_hex_and_text_and_reads_back():
    entry = TraceEntry(1700000000.25, "/dev/serial/by-id/my port", True, b"#00|\r")
    assert str(entry) == "1700000000.250 /dev/serial/by-id/my port > 23 30 30 7C 0D  |#00|.|"
    assert TraceEntry.parse(str(entry)) == entry
    assert TraceEntry.parse("error: no answer") is None


def test_the_pieces_of_a_reply_make_one_entry():
    trace = Trace("port", None)
    trace.received(b"!0")
    trace.received(b"0\r")
    trace.sent(b"#00\r")
    assert [(entry.sent, entry.data) for entry in trace.recent] == [(False, b"!00\r"), (True, b"#00\r")]


def test_a_late_reply_to_a_secret_is_masked_too():
    entries = []
    trace = Trace("port", entries.append)

    def send_unanswered():
        with trace.secret():
            trace.sent(b"PIN 1234")
            raise NoAnswer

    with pytest.raises(NoAnswer):
        send_unanswered()
    trace.sent(b"poll")
    trace.received(b"PIN 1234 ok")
    trace.flush()

    assert [entry.data for entry in entries] == [None, b"poll", None]
    assert str(entries[0]).endswith("> (secret)")
