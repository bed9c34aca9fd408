"""An RTT44's configuration keys."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field

from bridge.contract import Options


def _serial_number(raw: object) -> str:
    digits = str(raw).strip()
    if not re.fullmatch("[0-9]{1,5}", digits):
        raise ValueError("expected the relay's five-digit serial number, such as 02309")
    return digits.zfill(5)


class Rtt44Options(Options):
    address: Annotated[str, BeforeValidator(_serial_number), Field(description="The five digits on the nameplate.")]

    @property
    def bus_address(self) -> str:
        return self.address
