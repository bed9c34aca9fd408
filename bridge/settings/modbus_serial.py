"""The `modbus.serial` section."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from bridge.contract import Duration, LineSettings, Parity, Section, Switch, Whole
from bridge.contract.options import Echo
from bridge.settings.addresses import serial_port


def _none_is_off(raw: object) -> object:
    """As a device's `writes` has it."""
    return False if str(raw).strip().lower() == "none" else raw


class SerialSettings(Section):
    """The line's defaults are those of the Modbus specification."""

    port: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1), AfterValidator(serial_port)]
    baud: Annotated[Whole, Field(ge=50, le=4_000_000)] = 19200
    parity: Parity = Parity.EVEN
    stop_bits: Annotated[Whole, Field(ge=1, le=2)] = 1
    rs485: Switch = False
    echo: Echo = Echo.AUTO
    writes: Annotated[Switch, BeforeValidator(_none_is_off)] | None = None  # None is on, unless `allow_write` is nobody
    turnaround: Annotated[Duration, Field(le=1)] = 0.0
    reply_within: Annotated[Duration, Field(ge=0.05, le=60)] = 10.0

    @property
    def line_settings(self) -> LineSettings:
        return LineSettings(baud=self.baud, parity=self.parity, stop_bits=self.stop_bits, rs485=self.rs485)

    @model_validator(mode="before")
    @classmethod
    def _take_a_bare_port(cls, keys: object) -> object:
        return {"port": keys} if isinstance(keys, str) else keys
