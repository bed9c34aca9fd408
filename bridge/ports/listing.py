"""This machine's serial ports, told from other files without opening any."""

import os
import re
import stat
from pathlib import Path

STABLE_NAMES = Path("/dev/serial/by-id")
_DRIVERS = Path("/proc/tty/drivers")
_DRIVER = re.compile(r"(\d+) +(\d+)(?:-(\d+))? (?:serial|pty:slave)$", re.MULTILINE)  # major, first and last minor
_USUAL_NAME = re.compile(r"/dev/(tty[A-Za-z]+\d+|serial\d|serial/by-(id|path)/[^/]+)")


def list_ports(stable_names: Path = STABLE_NAMES) -> dict[str, str]:
    """A description for each port, by the name that outlasts replugging where it has one."""
    from serial.tools.list_ports import comports

    descriptions = {port.device: "" if port.description == "n/a" else port.description for port in comports()}
    links = {str(link): str(link.resolve()) for link in sorted(stable_names.glob("*"))}
    ports = {link: f"{device} {descriptions.get(device, '')}".strip() for link, device in links.items()}
    unlinked = {device: text for device, text in sorted(descriptions.items()) if device not in links.values()}
    return ports | {device: text or "a built-in port" for device, text in unlinked.items()}


def is_terminal(name: str) -> bool:
    """A serial port or a pseudo-terminal, not a console. Merely opening a watchdog, for one, does harm."""
    try:
        node, drivers = os.stat(name), _DRIVERS.read_text()
    except (OSError, ValueError):
        return False
    return stat.S_ISCHR(node.st_mode) and any(
        int(major) == os.major(node.st_rdev) and int(first) <= os.minor(node.st_rdev) <= int(last or first)
        for major, first, last in _DRIVER.findall(drivers)
    )


def is_unplugged(name: str) -> bool:
    """Whether nothing has this name now, and only a serial port will."""
    return name.isprintable() and _USUAL_NAME.fullmatch(name) is not None and not os.path.exists(name)
