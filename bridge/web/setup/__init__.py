"""Setting up from the page. The modules below are imported only with `web.setup`."""

import asyncio
from typing import Protocol

from bridge.settings import Settings


class Reloadable(Protocol):
    """The running bridge, as far as the page changes it."""

    loaded: Settings
    reloading: asyncio.Lock

    def check(self, settings: Settings) -> None: ...

    async def reload(self, settings: Settings, *, accept_units: bool) -> None: ...
