import socket

import pytest

from bridge.contract import BridgeError
from bridge.embedded_broker import embedded_broker
from tests.support.broker import Broker
from tests.support.processes import free_port, listening


@pytest.fixture
async def embedded(tmp_path):
    async with Broker(tmp_path) as broker:
        await broker.enter_async_context(embedded_broker(broker.port))
        yield broker


async def test_a_new_client_gets_the_retained_messages_of_its_own_subscription_only(embedded):
    first = await embedded.client("#")
    await first.publish("a/1", "one", retain=True)
    await first.publish("b/2", "two", retain=True)
    await first.sees("b/2")
    assert await embedded.retained("a/#") == {"a/1": "one"}


async def test_it_gives_its_port_back():
    port = free_port()
    async with embedded_broker(port):
        assert listening(port)
    assert not listening(port)


async def test_a_taken_port_is_named():
    port = free_port()
    with socket.create_server(("127.0.0.1", port)), pytest.raises(BridgeError, match=f"{port}: the port is taken"):
        async with embedded_broker(port):
            pass
