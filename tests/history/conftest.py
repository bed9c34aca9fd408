import pytest

from tests.support.history import history_in


@pytest.fixture
async def history(tmp_path):
    history = history_in(tmp_path)
    yield history
    await history.close()
