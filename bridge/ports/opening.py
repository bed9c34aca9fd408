"""Opening a port with pyserial, and saying what to do when that fails. All of this may block."""

import errno
import fcntl
import grp
import logging
import os
import socket
import struct
import termios
from contextlib import ExitStack
from dataclasses import replace

import serial
import serial.rs485

from bridge.claims import Claimed, claim
from bridge.contract import LineSettings, NoAnswer, Parity
from bridge.ports.identity import PSEUDO_TERMINALS, holders_of, identify, locker_of, process_name

NETWORK_SCHEMES = ("socket://", "rfc2217://")
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)

log = logging.getLogger("port")


class PortError(NoAnswer):
    """The port cannot be opened, or has gone."""

    kind = "port"


class PortInUse(PortError):
    """Another process holds the port."""


def port_identity(name: str) -> str:
    """The same for every name of one port: a by-id link, and the device that it points to."""
    return name if "://" in name else os.path.realpath(name)


def acquire(name: str, settings: LineSettings) -> tuple[serial.Serial, ExitStack]:
    """The open port, and what closes it."""
    with ExitStack() as resources:
        take = _take_server if name.startswith(NETWORK_SCHEMES) else _take_terminal
        return take(name, settings, resources), resources.pop_all()


def _take_server(name: str, settings: LineSettings, resources: ExitStack) -> serial.Serial:
    if settings.rs485:
        raise PortError(f"{name} is a serial server, which switches its transceiver itself. Remove `rs485`")
    try:
        for peer in sorted(identify(name)):  # before connecting, since many servers drop the earlier client
            resources.enter_context(claim(peer))
    except Claimed as claimed:
        raise _in_use(name, claimed.process) from None
    handle = _open_serial(name, settings)
    resources.callback(handle.close)
    if connection := getattr(handle, "_socket", None):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A request still unsent at closing must not reach the instrument when the network returns.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
    return handle


def _take_terminal(name: str, settings: LineSettings, resources: ExitStack) -> serial.Serial:
    handle = _open_serial(name, settings)
    resources.callback(handle.close)
    if settings.rs485:
        try:
            handle.rs485_mode = serial.rs485.RS485Settings()
        except ValueError as error:
            raise PortError(
                f"the driver of {name} cannot switch an RS-485 transceiver. Remove `rs485`: USB adapters need none"
            ) from error
    try:
        # pyserial's lock binds only those who ask for it. This keeps out everyone but root.
        fcntl.ioctl(handle, termios.TIOCEXCL)
        resources.callback(fcntl.ioctl, handle, termios.TIOCNXCL)
        _mark_damaged_bytes(handle)
    except (OSError, termios.error) as error:
        raise _explain(name, error) from error
    if holders := holders_of(name):
        log.warning(
            "%s is also open in %s. If that reads from it, bytes go missing and values can be wrong; stop it",
            name,
            ", ".join(map(process_name, holders)),
        )
    return handle


def _mark_damaged_bytes(handle: serial.Serial) -> None:
    input_flags, *rest = termios.tcgetattr(handle)
    input_flags = input_flags & ~(termios.IGNPAR | termios.BRKINT) | termios.INPCK | termios.PARMRK
    termios.tcsetattr(handle, termios.TCSANOW, [input_flags, *rest])


def _open_serial(name: str, settings: LineSettings) -> serial.Serial:
    """pyserial asserts RTS and DTR as it opens, and lets it pass where a port has no modem lines."""
    if port_identity(name).startswith(PSEUDO_TERMINALS):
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
            return _in_use(name, locker_of(name))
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


def _in_use(name: str, process: int | None) -> PortInUse:
    return PortInUse(f"{name} is in use by {process_name(process)}")
