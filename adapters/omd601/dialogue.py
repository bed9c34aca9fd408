"""What the driver needs of a protocol."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from adapters.omd601.options import Omd601Options
from bridge.contract import Fence, Line

SELECT_SHOWN = "1X"
DATA_LENGTH = 15  # a relay character, a number and their frame


class Dialogue(ABC):
    """Errors name a command's code and never its parameter, which may be the password."""

    longest_parameter: int

    def __init__(self, line: Line, options: Omd601Options) -> None:
        self._line = line
        self._options = options
        self._address = options.address

    def fences(self) -> Sequence[Fence[Any]]:
        return ()

    def require_heard(self) -> None:  # noqa: B027
        """Raises `Refused` if the unit is known to ignore commands."""

    @abstractmethod
    async def command(self, code: str, parameter: str = "", patience: float = 0.0) -> None:
        """Raises `Refused` if the unit did not take it, and `NoAnswer` if that is not known."""

    @abstractmethod
    async def fetch(self, code: str) -> str:
        """The data that `code` selects. A power cycle or the front panel may have changed the selection."""

    @abstractmethod
    async def identify(self, code: str) -> str:
        """The text that 1Y or 1Z gives."""
