"""The listening socket, and who may have a connection."""

import asyncio
import socket
import time
from collections.abc import Callable, Sequence
from typing import Any

from bridge.listening import endpoint, explain_bind_failure
from bridge.modbus.connection import Connection
from bridge.modbus.gateway import Gateway, log
from bridge.settings.modbus import ModbusSettings, Network, parse_network

LAST_REPLIES_WITHIN = 1.0

# A peer that has vanished, or has stopped reading its replies, is dropped after a minute.
_SOCKET_OPTIONS = (
    (socket.SOL_SOCKET, "SO_KEEPALIVE", 1),
    (socket.IPPROTO_TCP, "TCP_KEEPIDLE", 30),
    (socket.IPPROTO_TCP, "TCP_KEEPINTVL", 10),
    (socket.IPPROTO_TCP, "TCP_KEEPCNT", 3),
    (socket.IPPROTO_TCP, "TCP_USER_TIMEOUT", 60_000),
    (socket.IPPROTO_TCP, "TCP_NODELAY", 1),
)


class Server:
    def __init__(self, settings: ModbusSettings, gateway: Gateway) -> None:
        self._settings = settings
        self._gateway = gateway
        self._clients: dict[Connection, str] = {}  # with their addresses
        self._past_requests = 0

    async def run(self, ready: Callable[[], None]) -> None:
        listener = await self._listen()
        log.info("listening on %s", endpoint(self._settings.host, self._settings.port))
        try:
            ready()
            await asyncio.Event().wait()
        finally:
            listener.close()
            await self._close_connections()

    def status(self) -> dict[str, Any]:
        now = time.monotonic()
        clients = [
            {
                "address": address,
                "connected_seconds": round(now - client.opened_at, 1),
                "idle_seconds": round(now - client.active_at, 1),
                "requests": client.requests,
            }
            for client, address in self._clients.items()
        ]
        return {
            "address": endpoint(self._settings.host, self._settings.port) if self._settings.tcp else None,
            "clients": clients,
            "requests": self._past_requests + sum(client.requests for client in self._clients),
            "pending_writes": len(self._gateway.pending),
            "exceptions": {f"{code:02X}": count for code, count in sorted(self._gateway.exceptions.items())},
        }

    async def _listen(self) -> asyncio.Server:
        loop, host, port = asyncio.get_running_loop(), self._settings.host, self._settings.port

        def connect() -> Connection:
            return Connection(self._gateway, self._admit, self._forget)

        try:
            if ":" not in host or not socket.has_dualstack_ipv6():
                return await loop.create_server(connect, host, port)
            # asyncio would make `::` deaf to IPv4.
            both = socket.create_server((host, port), family=socket.AF_INET6, dualstack_ipv6=True)
            return await loop.create_server(connect, sock=both)
        except OSError as error:
            raise explain_bind_failure("modbus", host, port, error) from error

    def _admit(self, client: Connection) -> None:
        peer = client.transport.get_extra_info("peername")
        if not peer:  # it has gone already
            client.transport.abort()
            return
        address = parse_network(peer[0].partition("%")[0]).network_address
        if not _listed(address, self._settings.allow):
            log.warning("refused a connection from %s, which is not in modbus.allow", address)
            client.transport.abort()
            return
        if len(self._clients) >= self._settings.max_clients:
            self._drop_longest_idle()
        client.origin = f"modbus {address}"
        client.may_write = _listed(address, self._settings.allow_write)
        self._clients[client] = endpoint(str(address), peer[1])
        for level, name, value in _SOCKET_OPTIONS:
            if hasattr(socket, name):
                client.transport.get_extra_info("socket").setsockopt(level, getattr(socket, name), value)

    def _drop_longest_idle(self) -> None:
        """One that waits for a write is not idle."""
        idlest = min(self._clients, key=lambda client: (client.pending_writes > 0, client.active_at))
        log.warning("dropped the longest idle client, %s, to stay within modbus.max_clients", idlest.origin)
        self._forget(idlest)
        idlest.transport.abort()

    def _forget(self, client: Connection) -> None:
        if self._clients.pop(client, None):
            self._past_requests += client.requests

    async def _close_connections(self) -> None:
        try:
            if self._gateway.pending:
                await asyncio.wait(self._gateway.pending, timeout=LAST_REPLIES_WITHIN)
            await asyncio.sleep(0)  # uvloop sends at the end of a turn of the loop
        finally:
            for client in list(self._clients):
                client.transport.abort()


def _listed(address: Any, networks: Sequence[Network] | None) -> bool:
    return networks is None or any(address in network for network in networks)
