import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import broker  # noqa: F401
from tests.support.rig import Rig

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """A scan waits the longest, and at the end of the run it would do so alone."""
    items.sort(key=lambda item: item.path.name != "test_scan.py")


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in os.environ:
        if name.upper().startswith("POINTBRIDGE_"):
            monkeypatch.delenv(name)


@pytest.fixture
async def rig(tmp_path):
    async with Rig(tmp_path) as rig:
        yield rig
