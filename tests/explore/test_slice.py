"""A slice of `make explore` for every installed model, and proof that the explorer can find a fault."""

import random

import pytest

from bridge.ports.ledger import Ledger
from tests.explore.exploring import Tally, exploring, singles, subjects
from tests.explore.oracle import REASONS
from tests.explore.runs import RECOVERS_WITHIN, Case, operations_of
from tests.support.processes import ROOT

CASES_OF_AN_OPERATION = 5

# Each of these once ended in a violation.
FOUND = (
    "omd601-ascii,action,1=busy:2.5",
    "omd601-ascii,action,1=busy:5.7",
    "omd601-ascii,write,4=swap:0,8=busy:5.7",
    "omd601-ascii,poll,1=master:1",
    "omd601-ascii-bus,action,5=master:3",
    "omd601-direct-bus,connect,6=restart:1.3,9=master:2",
    "sdm230,sequence,77",
    "mt_sics,sequence,141",
    "omd601-direct-bus,connect,4=master:0",
    "omd601-messbus,poll,12=flip:-8,13=restart:1.3",
    "omd601-ascii,connect,0=junk_and_echo:0",
    "text-supply,write,1=junk_and_echo:0,2=busy:2.5",
    "lb706,action,8=byte_lost:8",  # done after all, since the panel needs no CR
)


def violations(cases):
    tally = Tally()
    for case in cases:
        tally.run(case)
    assert tally.counts["faults"]
    return tally.violations


@pytest.mark.parametrize("name", subjects())
def test_faults_lead_to_no_false_claim(name):
    chance = random.Random(name)
    with exploring():
        listed = (list(singles(name, operation)) for operation in operations_of(subjects()[name]))
        cases = [case for each in listed for case in chance.sample(each, min(len(each), CASES_OF_AN_OPERATION))]
        assert violations([*cases, Case(name, "sequence", seed=0)]) == []


@pytest.mark.parametrize("case", FOUND)
def test_what_was_once_found_stays_mended(case):
    with exploring():
        assert violations([Case.parse(case)]) == []


def test_a_bridge_that_forgets_what_is_owed_is_caught(monkeypatch):
    monkeypatch.setattr(Ledger, "owe", lambda *arguments: None)
    monkeypatch.setattr("adapters.omd601.driver.Omd601Driver.fences", lambda driver: ())
    with exploring():
        busy = [case for case in singles("omd601-ascii", "action") if case.faults[0][1].kind == "busy"]
        assert any("reported as done, and was not" in violation for violation in violations(busy))


def test_recovery_is_timed_while_a_sequence_goes_on():
    with exploring():
        run, _ = Tally().run(Case.parse("vedirect_mppt,sequence,8"))  # its last fault comes 42 s before its end
    assert run.recovery < RECOVERS_WITHIN


def test_the_manual_lists_exactly_what_is_counted_apart():
    section = (ROOT / "docs/reliability.md").read_text().split("## What a protocol cannot show")[1].split("\n## ")[0]
    rows = [line.split("|")[1].strip() for line in section.splitlines() if line.startswith("|")]
    assert tuple(rows[2:]) == REASONS
