"""The demo's broker: Mosquitto where it is installed, since Home Assistant needs its MQTT 5, or the embedded one."""

import asyncio
import ctypes
import logging
import shutil
import signal
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from bridge.contract import BridgeError
from bridge.embedded_broker import embedded_broker, require_free
from bridge.settings.fields import LOOPBACK

LONGEST_START = 10.0
PORTS_TRIED = 10
_PR_SET_PDEATHSIG = 1

log = logging.getLogger("bridge")


def first_free_port(usual: int) -> int:
    """Where Mosquitto is installed, it mostly runs already."""
    return next((port for port in range(usual, usual + PORTS_TRIED) if _is_free(port)), usual)


@asynccontextmanager
async def demo_broker(listen: str, port: int, folder: Path) -> AsyncIterator[bool]:
    """Yields whether it is Mosquitto, which serves on `listen` as well as on loopback. Raises `BridgeError`."""
    require_free(port)
    async with AsyncExitStack() as parts:
        program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/local/sbin:/usr/sbin")
        if program:
            try:
                await parts.enter_async_context(_mosquitto(program, listen, port, folder))
            except OSError as error:
                log.warning("%s does not start, so the embedded broker serves: %s", program, error)
                program = None
        if not program:
            await parts.enter_async_context(embedded_broker(port))
        yield bool(program)


@asynccontextmanager
async def _mosquitto(program: str, listen: str, port: int, folder: Path) -> AsyncIterator[None]:
    config, messages = folder / "mosquitto.conf", folder / "mosquitto.log"
    addresses = {listen} if listen == "0.0.0.0" else {LOOPBACK, str(socket.getaddrinfo(listen, None)[0][4][0])}
    lines = [
        *(f"listener {port} {address}" for address in sorted(addresses, key=LOOPBACK.__eq__)),  # loopback opens last
        "allow_anonymous true",
        "log_type error",
        "user root",  # only root heeds this; a change of user would untie it from the demo
    ]
    config.write_text("\n".join((*lines, "")))
    with messages.open("wb") as output:
        # In a session of its own, so that Ctrl-C leaves it for the bridge's goodbye.
        process = await asyncio.create_subprocess_exec(
            program, "-c", config, stdout=output, stderr=output, start_new_session=True, preexec_fn=_end_with_parent
        )
    try:
        async with asyncio.timeout(LONGEST_START):
            while not _listening(port):
                if process.returncode is not None:
                    raise OSError(messages.read_text(errors="replace").strip())
                await asyncio.sleep(0.02)
        yield
    finally:
        with suppress(ProcessLookupError):
            process.kill()  # it keeps nothing
        await process.wait()


def _end_with_parent() -> None:
    with suppress(AttributeError):  # only Linux can
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _is_free(port: int) -> bool:
    try:
        require_free(port)
    except BridgeError:
        return False
    return True


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
