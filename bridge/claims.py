"""Locks among this machine's bridges, on what has no file to lock. The kernel frees them when a process ends."""

import hashlib
import socket
import struct
from contextlib import suppress

_PEER_CREDENTIALS = struct.Struct("3i")


class Claimed(Exception):
    def __init__(self, process: int | None) -> None:
        self.process = process  # None where it cannot be seen, as from a container


def claim(name: str) -> socket.socket:
    """Held until the socket is closed. Raises `Claimed`."""
    lock = socket.socket(socket.AF_UNIX)
    address = f"\0pointbridge {hashlib.sha256(name.encode(errors='replace')).hexdigest()}"
    try:
        lock.bind(address)
        lock.listen()
    except OSError as error:
        holder = 0
        with lock, suppress(OSError):
            lock.setblocking(False)
            lock.connect(address)
            credentials = lock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER_CREDENTIALS.size)
            holder = _PEER_CREDENTIALS.unpack(credentials)[0]
        raise Claimed(holder or None) from error
    return lock
