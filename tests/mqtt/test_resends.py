"""A command that comes twice, and what is told of each write."""

import asyncio

import pytest

from bridge.contract import NoAnswer
from bridge.mqtt import resends
from tests.support.rig import settled
from tests.support.waiting import until

RESET, LIMIT, OUTCOME = "lab/counter/reset_counter_a", "lab/counter/limit_1", "lab/counter/write/outcome"
PRESS = {"value": "PRESS", "id": "a1"}


@pytest.fixture
async def counter(rig):
    return await rig.instrument("omd601", writes="settings", points=["value", "limit_1"], interval=600)


@pytest.fixture
async def worker(counter, lab):
    worker = (await lab({"counter": counter})).hub.worker("counter")
    await settled(worker.device)
    return worker


def resets(counter):
    return len(counter.simulator.counter.actions)


async def test_a_resent_command_gets_the_first_result_also_over_a_new_connection(broker, watcher, counter, worker):
    await asyncio.gather(*(watcher.publish(f"{RESET}/set", PRESS) for _ in range(3)))
    await until(lambda: len(watcher.received(f"{RESET}/result")) == 3)
    assert watcher.received(f"{RESET}/result") == [{"status": "ok", "value": "PRESS", "id": "a1"}] * 3

    await broker.restart()
    client = await broker.client("lab/#")
    await client.sees("lab/availability", "online")
    await client.command(LIMIT, {"value": 7, "id": "a1"})
    assert (await client.command(RESET, {"value": "nonsense", "id": "a2"}))["status"] == "error"
    assert (await client.command(RESET, PRESS))["status"] == "ok"
    assert resets(counter) == 1


async def test_any_other_command_runs(watcher, counter, worker, monkeypatch):
    for count, command in enumerate(("PRESS", "PRESS", PRESS, PRESS | {"id": "a2"}, PRESS), 1):
        await watcher.command(RESET, command)
        assert resets(counter) == count

    await worker.write({"reset_counter_a": "PRESS"}, "test")
    monkeypatch.setattr(resends, "REMEMBERED_FOR", 0)
    for count in (7, 8):
        await watcher.command(RESET, PRESS)
        assert resets(counter) == count


@pytest.mark.parametrize(("unsent", "status"), [(True, "ok"), (False, "error")])
async def test_a_failed_command_runs_again_only_if_nothing_was_sent(watcher, worker, monkeypatch, unsent, status):
    async def fail(*arguments):
        error = NoAnswer("no reply")
        error.unsent = unsent
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(worker, "write", fail)
        assert (await watcher.command(RESET, PRESS))["error"] == "no reply"
    assert (await watcher.command(RESET, PRESS))["status"] == status


async def test_each_write_has_an_outcome_but_not_a_masters_every_cycle(watcher, worker):
    for _ in range(3):
        await worker.write({"limit_1": 7}, "modbus")
    for _ in range(2):
        await watcher.command(LIMIT, "10000")
    outcomes = watcher.received(OUTCOME)
    assert [(each["status"], each["origin"]) for each in outcomes] == [("ok", "modbus"), *[("error", "mqtt")] * 2]
    assert (outcomes[0]["point"], outcomes[0]["value"], outcomes[0]["error"]) == ("limit_1", 7, None)
    assert "out of range" in outcomes[1]["error"]
