"""An L-420's configuration keys."""

from typing import Annotated

from pydantic import Field, StringConstraints

from adapters.l420.framing import HIGHEST_ADDRESS
from bridge.contract import Duration, Options, Whole


class L420Options(Options):
    address: Annotated[Whole, Field(ge=0, le=HIGHEST_ADDRESS)]
    unit: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=32)] | None = None
    loop_hold: Annotated[Duration, Field(gt=0, le=3600)] = 60.0

    @property
    def bus_address(self) -> int:
        return self.address
