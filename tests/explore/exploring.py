"""Which cases there are, and the tally of running them."""

import logging
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from tests.explore import faults
from tests.explore.clock import simulated_time
from tests.explore.oracle import Oracle
from tests.explore.runs import Case, perform
from tests.explore.subjects import all_subjects
from tests.explore.truth import Knowledge
from tests.explore.world import configs_of

PAIRS_WITHIN = 4  # steps

subjects = cache(all_subjects)


@contextmanager
def exploring():
    logging.disable()
    try:
        with simulated_time():
            yield
    finally:
        logging.disable(logging.NOTSET)


@cache
def knowledge_of(name):
    return Knowledge(subjects()[name])


def singles(name, operation):
    subject = subjects()[name]
    bits = configs_of(subject)[0].options.line_settings.data_bits
    for step, (to_unit, frame) in enumerate(knowledge_of(name).runs[operation].steps):
        for fault in faults.EVERY[not to_unit] + faults.damage(frame, bits) * subject.damageable:
            yield Case(name, operation, ((step, fault),))


def pairs(name, operation):
    """The second fault may fall on the recovery from the first, so its step is known only from that run."""
    knowledge = knowledge_of(name)

    def fitting(to_unit):
        listed = faults.IN_PAIRS[not to_unit]
        return [fault for fault in listed if knowledge.subject.damageable or fault.kind not in faults.DAMAGE]

    for step, (to_unit, _) in enumerate(knowledge.runs[operation].steps):
        for first in fitting(to_unit):
            frames = perform(knowledge.subject, Case(name, operation, ((step, first),)), knowledge).world.wire.frames
            for later, (to_unit_later, _) in list(enumerate(frames))[step + 1 : step + 1 + PAIRS_WITHIN]:
                for second in fitting(to_unit_later):
                    yield Case(name, operation, ((step, first), (later, second)))


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    reasons: Counter = field(default_factory=Counter)  # by reason and subject
    violations: list = field(default_factory=list)
    slowest_recovery: float = 0.0

    def run(self, case):
        knowledge = knowledge_of(case.subject)
        run = perform(knowledge.subject, case, knowledge)
        world = run.world
        done = sum(not isinstance(write.outcome, Exception) for write in world.writes)
        self.counts.update(runs=1, faults=len(world.wire.hits), values=len(world.values), writes=done)
        self.slowest_recovery = max(self.slowest_recovery, run.recovery or 0)
        findings = list(Oracle(knowledge, run).findings())
        self.reasons.update({(finding.reason, case.subject) for finding in findings if finding.reason})
        self.violations += [f"{case}  {finding.text}" for finding in findings if not finding.reason][:1]
        return run, findings

    def add(self, other):
        self.counts += other.counts
        self.reasons += other.reasons
        self.violations += other.violations
        self.slowest_recovery = max(self.slowest_recovery, other.slowest_recovery)
