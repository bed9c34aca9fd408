"""The source of release 0.1.0, from the project's own history."""

import io
import subprocess
import tarfile

from tests.support.processes import ROOT

VERSION, COMMIT = "0.1.0", "689e7ef"


def unpack_release(folder):
    """Returns what to put on PYTHONPATH, or None in a checkout without that history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", COMMIT, "adapters", "bridge"], capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder / VERSION)
    return folder / VERSION
