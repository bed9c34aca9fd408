"""Opening a port with pyserial, and saying what to do when that fails. All of this may block."""

import errno
import grp
import os
import socket
import struct
import termios
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import serial

from bridge.contract import LineSettings, NoAnswer, Parity

NETWORK_SCHEMES = ("socket://", "rfc2217://")
_PSEUDO_TERMINALS = "/dev/pts/"
_PEER_CREDENTIALS = struct.Struct("3i")


class PortError(NoAnswer):
    """The port cannot be opened, or has gone."""

    kind = "port"


class PortInUse(PortError):
    """Another process holds the port."""


def port_identity(name: str) -> str:
    """The same for every name of one port: a by-id link, and the device that it points to."""
    return name if "://" in name else os.path.realpath(name)


def open_serial(name: str, settings: LineSettings) -> serial.Serial:
    """pyserial asserts RTS and DTR as it opens, and lets it pass where a port has no modem lines."""
    if port_identity(name).startswith(_PSEUDO_TERMINALS):
        settings = replace(settings, data_bits=8, parity=Parity.NONE)  # a pseudo-terminal refuses all else
    try:
        return serial.serial_for_url(
            _without_modem_lines(name),
            baudrate=settings.baud,
            bytesize=settings.data_bits,
            parity=settings.parity.letter,
            stopbits=settings.stop_bits,
            exclusive=True,
        )
    except (OSError, ValueError, termios.error) as error:
        raise _explain(name, error) from error


def claim_address(name: str) -> socket.socket:
    """A lock on a network port among this machine's bridges: it has no file to lock, and the kernel frees this."""
    lock = socket.socket(socket.AF_UNIX)
    address = f"\0pointbridge {name.partition('://')[2].partition('?')[0]}"[:100]
    try:
        lock.bind(address)
        lock.listen()
    except OSError as error:
        holder = None
        with lock, suppress(OSError):
            lock.setblocking(False)
            lock.connect(address)
            credentials = lock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER_CREDENTIALS.size)
            holder = _PEER_CREDENTIALS.unpack(credentials)[0]
        raise _in_use(name, holder) from error
    return lock


def _without_modem_lines(name: str) -> str:
    """A serial server whose port has no modem lines never acknowledges them, and pyserial would give up."""
    if not name.startswith("rfc2217://"):
        return name
    return f"{name}{'&' if '?' in name else '?'}ign_set_control"


def _explain(name: str, error: Exception) -> PortError:
    if name.startswith(NETWORK_SCHEMES):
        return PortError(f"cannot connect to {name}: {error.__context__ or error}. Check the serial server")
    match getattr(error, "errno", None):
        case errno.ENOENT:
            return PortError(f"{name} does not exist. Check the cable; `pointbridge scan` lists the ports")
        case errno.EACCES | errno.EPERM:
            return PortError(
                f"no permission to open {name}. Add this user to the group {_group_of(name)}; "
                "in a container, name the group under group_add and allow the device"
            )
        case errno.EAGAIN | errno.EBUSY:
            return _in_use(name, _holder_of(name))
    return PortError(f"cannot open {name} as a serial port: {error}")


def _group_of(name: str) -> str:
    try:
        group = os.stat(name).st_gid
    except OSError:
        return "that owns it, usually dialout"
    try:
        return f"{grp.getgrgid(group).gr_name} ({group})"
    except KeyError:
        return str(group)


def _holder_of(name: str) -> int | None:
    """The process with a lock on the port. Others may merely have it open."""
    with suppress(OSError):
        node = os.stat(name)
        identity = f"{os.major(node.st_dev):02x}:{os.minor(node.st_dev):02x}:{node.st_ino}"
        for lock in Path("/proc/locks").read_text().splitlines():
            *_, process, file, _, _ = lock.split()
            if file == identity:
                return int(process)
    return None


def _in_use(name: str, process: int | None) -> PortInUse:
    holder = "another program"
    with suppress(OSError):
        if process:
            holder = f"{Path(f'/proc/{process}/comm').read_text().strip()} (process {process})"
    return PortInUse(f"{name} is in use by {holder}")
