"""The panel's logger: its settings, which take effect together, and its memory."""

from collections.abc import Mapping

from adapters.lb706.commands import APPLY_LOG_SETTINGS, LOG_BYTE, LOG_INFO, LOG_PAGE, Command, NotFitted
from adapters.lb706.panel import Panel
from bridge.contract import BridgeError, DamagedPage, NoAnswer, NotPermitted, Refused

ADDRESSABLE_PAGES = 256


class NoLogger(NotFitted, NotPermitted):
    """The panel's own word. Silence is no such thing."""


async def change_settings(panel: Panel, old: Mapping[Command, bytes], new: Mapping[Command, bytes]) -> None:
    """Each setting is stored at once and would apply at the next restart, so a failure puts the old ones back."""
    changed = {command: data for command, data in new.items() if data != old[command]}
    undo: dict[Command, bytes] = {}
    try:
        for command, data in {**changed, APPLY_LOG_SETTINGS: b""}.items():
            undo[command] = old.get(command, b"")
            await panel.tell(command, data)
    except (Refused, NoAnswer) as error:
        if not changed:
            raise
        if isinstance(error, Refused):  # a step whose answer was lost may have been taken, but this one was not
            undo.popitem()
        try:
            for command, data in undo.items():
                await panel.tell(command, data)
        except BridgeError:
            warning = "The old logger settings could not be put back, so the new ones may apply after a restart"
            raise (Refused if isinstance(error, Refused) else NoAnswer)(f"{error}. {warning}") from None
        raise


async def count_pages(panel: Panel) -> int:
    try:
        return int.from_bytes((await panel.ask(LOG_INFO, optional=False)).require(1))
    except NotFitted as error:
        raise NoLogger(str(error)) from None


async def page_header(panel: Panel, page: int) -> int:
    return (await _read(panel, LOG_BYTE, page, offset=b"\0"))[0]


async def read_page(panel: Panel, page: int) -> bytes:
    return await _read(panel, LOG_PAGE, page)


async def _read(panel: Panel, command: Command, page: int, offset: bytes = b"") -> bytes:
    if page >= ADDRESSABLE_PAGES:
        raise DamagedPage(f"the protocol reaches only the first {ADDRESSABLE_PAGES} pages")
    return (await panel.ask(command, bytes([page]) + offset, optional=False)).require(1)
