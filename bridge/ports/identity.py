"""What a port's name stands for, and who else has that. All of this may block."""

import os
import re
import socket
import stat
import threading
import time
from collections import defaultdict
from contextlib import suppress
from ipaddress import IPv6Address, ip_address
from pathlib import Path
from urllib.parse import urlsplit

from bridge.listening import endpoint

PSEUDO_TERMINALS = "/dev/pts/"
_CENSUS_HOLDS = 1.0  # so that many ports opened together share one walk through /proc


def identify(name: str) -> set[str]:
    """Two names are one port if these overlap. Empty if the name stands for nothing now."""
    with suppress(OSError, ValueError):
        if "://" in name:
            url = urlsplit(name)
            found = socket.getaddrinfo(url.hostname, url.port, type=socket.SOCK_STREAM)
            return {endpoint(_peer(str(address[0])), int(address[1])) for *_, address in found}
        node = os.stat(name)
        if stat.S_ISCHR(node.st_mode):
            pseudo = os.path.realpath(name).startswith(PSEUDO_TERMINALS)  # each mount of them counts from 0
            return {f"device {node.st_rdev} {node.st_dev if pseudo else ''}"}
    return set()


def _peer(host: str) -> str:
    address = ip_address(host)
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    if address.is_unspecified:
        return "127.0.0.1" if address.version == 4 else "::1"
    return str(address)


def locker_of(name: str) -> int | None:
    """The process with a lock on the port. Others may merely have it open."""
    with suppress(OSError):
        node = os.stat(name)
        identity = f"{os.major(node.st_dev):02x}:{os.minor(node.st_dev):02x}:{node.st_ino}"
        for lock in Path("/proc/locks").read_text().splitlines():
            *_, process, file, _, _ = lock.split()
            if file == identity:
                return int(process)
    return None


def process_name(process: int | None) -> str:
    with suppress(OSError):
        if process:
            return f"{Path(f'/proc/{process}/comm').read_text().strip()} (process {process})"
    return "another program"


class _Census:
    """The other processes that have a terminal open, as far as this user may see them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._taken_at = -_CENSUS_HOLDS
        self._holders: dict[str, list[int]] = {}

    def holders_of(self, name: str) -> list[int]:
        asked_at = time.monotonic()
        with self._lock:
            if asked_at - self._taken_at >= _CENSUS_HOLDS:
                self._holders = defaultdict(list)
                for process in {int(entry) for entry in os.listdir("/proc") if entry.isdecimal()} - {os.getpid()}:
                    for device in _devices_read_by(process):
                        self._holders[device].append(process)
                self._taken_at = time.monotonic()
            return self._holders.get(os.path.realpath(name), [])


def _devices_read_by(process: int) -> set[str]:
    """Whoever has the far end of a pseudo-terminal plays the instrument, and holds our end only to keep it."""
    devices, played = set(), set()
    with suppress(OSError):
        for descriptor in os.listdir(f"/proc/{process}/fd"):
            with suppress(OSError):
                target = os.readlink(f"/proc/{process}/fd/{descriptor}")
                if target.endswith("/ptmx"):
                    about = Path(f"/proc/{process}/fdinfo/{descriptor}").read_text()
                    played |= {PSEUDO_TERMINALS + index for index in re.findall(r"tty-index:\s*(\d+)", about)}
                elif target.startswith("/dev/"):
                    devices.add(target)
    return devices - played


holders_of = _Census().holders_of
