"""A WB-1's configuration keys."""

from typing import Annotated

from pydantic import Field

from bridge.contract import Options, Whole

ADDRESSES = range(1, 10)


class Wb1Options(Options):
    address: Annotated[Whole, Field(ge=ADDRESSES[0], le=ADDRESSES[-1])] = 1

    @property
    def bus_address(self) -> int:
        return self.address
