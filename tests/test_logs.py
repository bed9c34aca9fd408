import json
import logging
import os
import sys

import pytest

from bridge import logs

log = logging.getLogger("device.relay")


@pytest.fixture(autouse=True)
def _own_root_logger(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    level = logging.root.level
    yield
    logging.root.setLevel(level)


def test_a_repeated_error_is_logged_once_then_summarised(capfd):
    logs.set_up_logging("info")
    for _ in range(1000):
        log.warning("no answer")
    log.info("write done")
    log.info("write done")
    logs.summarise_repeats(older_than=0)

    messages = [line.partition("device.relay: ")[2] for line in capfd.readouterr().err.splitlines()]
    assert messages == ["no answer", "write done", "write done", "999 more times: no answer"]


def test_journald_gets_priorities_and_text_cannot_forge_a_line(capfd, monkeypatch):
    stream = os.fstat(sys.stderr.fileno())
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}")
    logs.set_up_logging("info")
    log.warning("got %s", "a\n<0>b")
    assert capfd.readouterr().err == "<4>device.relay: got a\\n<0>b\n"


def test_json_has_an_object_a_line(capfd):
    logs.set_up_logging("warning", as_json=True)
    log.info("hidden")
    log.error("failed", exc_info=ValueError("why"))
    entry = json.loads(capfd.readouterr().err)
    assert (entry["level"], entry["logger"], entry["message"]) == ("error", "device.relay", "failed")
    assert "why" in entry["exception"]
