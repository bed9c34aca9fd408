"""What the install scripts of the slower suites keep in the cache."""

import os
from pathlib import Path

import pytest


def installed(name, *, by):
    """The folder that the script `by` fills. Such a script writes `finished` there last."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pointbridge", name)
    if not (folder / "finished").exists():
        pytest.fail(f"{folder} is not ready: run {by}")
    return folder
