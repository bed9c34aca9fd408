import pytest

from tests.consumers.home_assistant import home_assistant
from tests.support.processes import need


@pytest.fixture
async def assistant(broker):
    need("mosquitto")
    async with home_assistant(broker) as assistant:
        yield assistant
