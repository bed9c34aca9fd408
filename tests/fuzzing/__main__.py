import argparse
import io
import logging
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

import atheris

with redirect_stderr(io.StringIO()), atheris.instrument_imports(include=["adapters", "bridge", "yaml"]):
    from tests.fuzzing.targets import TARGETS

FOUND = Path(__file__).with_name("found")
NAMES = {target.__name__: target for target in TARGETS}

parser = argparse.ArgumentParser(prog="python -m tests.fuzzing")
parser.add_argument("target", nargs="?", choices=NAMES, help="all of them in turn, if left out")
parser.add_argument("--seconds", type=int, default=60, help="for each target")
parser.add_argument("--corpus", help=argparse.SUPPRESS)
arguments = parser.parse_args()

if arguments.corpus:  # libFuzzer ends its process, so each target gets one
    logging.disable()
    options = (f"-max_total_time={arguments.seconds}", "-timeout=10", f"-artifact_prefix={FOUND}/{arguments.target}-")
    atheris.Setup([sys.argv[0], arguments.corpus, *options], NAMES[arguments.target])
    atheris.Fuzz()

FOUND.mkdir(exist_ok=True)
failures = 0
for name in [arguments.target] if arguments.target else NAMES:
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(TARGETS[NAMES[name]]):
            Path(corpus, str(number)).write_bytes(seed)
        command = (sys.executable, "-m", "tests.fuzzing", name, f"--seconds={arguments.seconds}", f"--corpus={corpus}")
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
    failures += bool(run.returncode)
    print(f"{name}: {run.stdout + run.stderr[-1000:] if run.returncode else run.stderr.splitlines()[-1]}", flush=True)
sys.exit(bool(failures))
