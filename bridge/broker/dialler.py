"""Keeps a connection to a broker, and says why there is none."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any, Generic, TypeVar

from bridge.broker.connection import Connection
from bridge.broker.traffic import SMALLEST_LIMIT, Packet, Traffic
from bridge.logs import STATE_CHANGE
from bridge.settings.broker import BrokerSettings

STEADY_AFTER = 30.0
DROPS_TO_SUSPECT_A_TWIN = 3

C = TypeVar("C", bound=Connection)


class Dialler(Generic[C]):
    def __init__(self, settings: BrokerSettings, name: str) -> None:
        """`name` is what the client id is made from, for messages."""
        self.connection: C | None = None
        self._settings = settings
        self._name = name
        self._log = logging.getLogger(settings.section)
        self.traffic = Traffic(self._log)
        self._error: str | None = None
        self._drops = 0  # in a row, each soon after the login
        self._suspect: Packet | None = None

    def status(self) -> dict[str, Any]:
        status = {
            "address": self._settings.address,
            "connected": self.connection is not None,
            "error": self._error or self.traffic.complaint,
            "published": self.traffic.published,
            "queued": self.connection.queued if self.connection else 0,
        }
        return status | {"refused": dict(self.traffic.refused)} if self.traffic.refused else status

    async def keep_connected(
        self,
        connect: Callable[[Traffic], Awaitable[C]],
        serve: Callable[[C], Awaitable[None]],
        on_failure: Callable[[], None],
        *,
        first_pause: float = 0.25,
        longest_pause: float = 5.0,
    ) -> None:
        """Until it is cancelled. `connect` makes one attempt, and `serve` has each connection to its end."""
        pause = first_pause
        while True:
            try:
                connection = await connect(self.traffic)
            except ConnectionError as error:
                self._report("cannot connect to", error)
                self._start_afresh()
            else:
                connected_at = time.monotonic()
                lost = await self._use(connection, serve)
                if not lost or time.monotonic() - connected_at > STEADY_AFTER:
                    pause = first_pause
                    self._start_afresh()
                if lost:
                    self._explain_drop(connection.suspect)
            on_failure()
            await asyncio.sleep(pause)
            pause = min(2 * pause, longest_pause)

    async def _use(self, connection: C, serve: Callable[[C], Awaitable[None]]) -> bool:
        """Whether it was lost. `serve` returns if it has hung up on purpose."""
        self.connection, self._error = connection, None
        self._log.info("connected to %s", self._settings.address, extra=STATE_CHANGE)
        try:
            await serve(connection)
        except ConnectionError as error:
            self._report("lost the broker at", error)
            return True
        else:
            return False
        finally:
            connection.close()
            self.connection = None
            self.traffic.refusals.clear()
            self.traffic.withheld = False

    def _report(self, what: str, error: ConnectionError) -> None:
        if str(error) != self._error:
            self._log.warning("%s %s: %s", what, self._settings.address, error, extra=STATE_CHANGE)
        self._error = str(error)

    def _start_afresh(self) -> None:
        """The broker may come back with other limits."""
        self._drops, self._suspect = 0, None
        self.traffic.largest_survived, self.traffic.fatal_size = 0, None

    def _explain_drop(self, suspect: Packet | None) -> None:
        """A broker that hangs up twice on a message larger than any that it took is spared that size and nearly so."""
        earlier, self._suspect = self._suspect, suspect if suspect and suspect.size >= SMALLEST_LIMIT else None
        self._drops = 0 if self._suspect else self._drops + 1
        if earlier and self._suspect:
            size, topic = max(earlier, self._suspect)
            self.traffic.fatal_size, self._suspect = (
                max(size // 2, self.traffic.largest_survived + 1, SMALLEST_LIMIT),
                None,
            )
            self._error = f"the broker hangs up on the {size} bytes for {topic}: raise its max_packet_size"
        elif self._drops >= DROPS_TO_SUSPECT_A_TWIN:
            self._error = (
                f"the broker keeps dropping this bridge, as it does when another has the same name ({self._name}) "
                f"or {self._settings.section}.client_id: give each bridge its own. Some brokers also do so for a topic "
                "that their access list denies: see the broker's log"
            )
        else:
            return
        self._log.warning("%s", self._error)
