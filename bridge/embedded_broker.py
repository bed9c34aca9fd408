"""A small MQTT 3.1.1 broker on loopback, so that the demo needs nothing installed."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bridge.listening import explain_bind_failure
from bridge.settings.fields import LOOPBACK


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    """Takes any client, and keeps nothing once it has stopped. Raises `BridgeError` if it cannot have the port."""
    # Imported here, since amqtt takes a while to load and only the demo needs it.
    from amqtt.broker import Broker
    from amqtt.session import Session

    class MendedBroker(Broker):  # type: ignore[misc]
        async def _publish_retained_messages_for_subscription(
            self, subscription: tuple[str, int], session: Session
        ) -> None:
            # amqtt greets each new client with the retained messages of everybody else's subscriptions.
            if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

    require_free(port)
    broker = MendedBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield
    finally:
        await broker.shutdown()


def require_free(port: int) -> None:
    """A broker would say it less clearly, and amqtt with a traceback."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise explain_bind_failure("mqtt", LOOPBACK, port, error) from None
