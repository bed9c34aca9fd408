"""Puts each fault at each step, singly and in pairs, and then runs seeded sequences. Exits with 1 on a violation."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

from tests.explore.clock import START
from tests.explore.exploring import Tally, exploring, pairs, singles, subjects
from tests.explore.oracle import REASONS
from tests.explore.runs import FAULTS_IN_A_SEQUENCE, Case, operations_of

STAGES = {"singles": singles, "pairs": pairs}
SEQUENCES_IN_A_JOB = 50


def work(job):
    stage, name, which, stride = job
    tally = Tally()
    with exploring():
        if stage == "sequences":
            cases = (Case(name, "sequence", seed=seed) for seed in range(which, which + SEQUENCES_IN_A_JOB))
        else:
            cases = STAGES[stage](name, which)
        for case in islice(cases, 0, None, stride):
            tally.run(case)
    return tally


def explore(arguments):
    names = arguments.only or list(subjects())
    total = Tally()
    with ProcessPoolExecutor(arguments.jobs) as pool:

        def run_stage(stage, jobs):
            before = total.counts["faults"]
            for tally in pool.map(work, [(stage, *job, arguments.stride) for job in jobs]):
                total.add(tally)
                for violation in tally.violations:  # at once, since the run is long
                    print(f"--replay {violation}", file=sys.stderr)
            print(f"{stage}: {total.counts['faults'] - before:,} faults", file=sys.stderr)

        chosen = map(subjects().get, names)
        steps = [(each.name, name) for each in chosen for name in operations_of(each) if name in each.stepped]
        for stage in STAGES:
            run_stage(stage, steps)
        jobs = ((name, seed) for seed in count(arguments.seed, SEQUENCES_IN_A_JOB) for name in names)
        while True:  # a sequence that runs out of time has fewer faults than planned
            before = total.counts["faults"]
            planned = (arguments.faults - before) // (SEQUENCES_IN_A_JOB * FAULTS_IN_A_SEQUENCE)
            run_stage("sequences", islice(jobs, max(len(names), 1 + planned)))
            if not before < total.counts["faults"] < arguments.faults:
                break
    return total


def report(total):
    counts = total.counts
    print("| what | result |\n|---|---|")
    print(f"| runs | {counts['runs']:,} |\n| faults | {counts['faults']:,} |")
    print(f"| good values checked | {counts['values']:,} |\n| done writes checked | {counts['writes']:,} |")
    print(f"| violations | {len(total.violations):,} |\n| slowest recovery | {total.slowest_recovery:.0f} s |")
    print("\n| runs counted apart | in all | by subject |\n|---|---|---|")
    for reason in REASONS:
        runs = {name: number for (each, name), number in sorted(total.reasons.items()) if each == reason}
        print(f"| {reason} | {sum(runs.values()):,} | {', '.join(f'{name} {n}' for name, n in runs.items())} |")


def replay(case):
    with exploring():
        run, findings = Tally().run(case)
    world = run.world
    events = [
        (
            entry.time,
            f"unit {number} hears {entry.data!r}{' from another master' * entry.foreign}, says {entry.replies}",
        )
        for number, unit in enumerate(world.wire.units)
        for entry in unit.log
        if entry.data != b"" or entry.replies
    ]
    events += [(time, f"the bridge gets {data!r}") for time, data in world.wire.delivered]
    events += [(hit.time, f"FAULT {hit.fault} leaves {hit.frame!r}") for hit in world.wire.hits]
    events += [(each.time, f"GOOD {each.key} of unit {each.unit} is {each.value!r}") for each in world.values]
    events += [(each.time, f"WRITE {each.key} = {each.value!r}: {each.outcome!r}") for each in world.writes]
    for time, text in sorted(events, key=lambda event: event[0]):
        print(f"{time - START:8.3f} {text}")
    for finding in findings:
        print(f"{finding.reason or 'VIOLATION'}: {finding.text}")
    return any(not finding.reason for finding in findings)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.explore", description=__doc__)
    parser.add_argument("--faults", type=int, default=1_000_000, help="go on with sequences up to so many")
    parser.add_argument("--seed", type=int, default=0, help="of the first sequence")
    parser.add_argument("--only", nargs="+", choices=subjects(), metavar="SUBJECT")
    parser.add_argument("--stride", type=int, default=1, help="run only every so many cases")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    parser.add_argument("--replay", type=Case.parse, metavar="CASE", help="show one run, frame by frame")
    arguments = parser.parse_args()
    if arguments.replay:
        sys.exit(replay(arguments.replay))
    report(total := explore(arguments))
    sys.exit(bool(total.violations))


if __name__ == "__main__":
    main()
