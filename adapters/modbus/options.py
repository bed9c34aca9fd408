"""A Modbus unit's configuration keys."""

from collections.abc import Iterator
from enum import auto
from typing import Annotated, Self

from pydantic import Field, model_validator

from bridge.contract import Duration, Keyword, Options, Whole

ADDRESS_SPACE = "modbus"
BROADCAST = 0
SILENT_CHARACTERS = 3.5  # that end an RTU frame
SHORTEST_SILENCE = 0.002


class Framing(Keyword):
    RTU = auto()
    TCP = auto()


class ModbusOptions(Options):
    address: Annotated[Whole, Field(ge=0, le=255)] = 1  # some units leave the factory at a reserved one, above 247
    framing: Framing = Framing.RTU
    timeout: Annotated[Duration, Field(gt=0, le=10)] = 1.0

    @model_validator(mode="after")
    def _keep_the_rules_of_rtu(self) -> Self:
        if self.framing is Framing.TCP:
            return self
        if self.address == BROADCAST:
            raise ValueError("address 0 is RTU's broadcast, which no unit answers; give the unit's own address")
        if self.line_settings.data_bits != 8:
            raise ValueError("Modbus RTU needs `data_bits: 8`")
        if self.turnaround is not None:
            return self
        silence = max(SHORTEST_SILENCE, self.line_settings.duration(SILENT_CHARACTERS))
        return self.model_copy(update={"turnaround": round(silence, 5)})

    @property
    def bus_address(self) -> int:
        return self.address

    @property
    def address_space(self) -> str:
        return ADDRESS_SPACE

    @property
    def framing_hint(self) -> str | None:
        doubtful = self.framing is Framing.RTU and self.port.endswith(":502")
        return "port 502 usually needs `framing: tcp`" if doubtful else None

    def clashes(self, neighbour: Options, name: str) -> Iterator[tuple[str, str]]:
        if self.framing is Framing.TCP and getattr(neighbour, "framing", None) is not Framing.TCP:
            yield "framing", f"{name} uses this port too; either all of its devices have `framing: tcp`, or none"
