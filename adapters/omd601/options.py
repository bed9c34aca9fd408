"""An OMD601's configuration keys."""

from enum import auto
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from adapters.omd601.messbus_frames import Bcc
from adapters.omd601.values import TimeDisplay
from bridge.contract import Keyword, Options, Switch, Whole

ADDRESSES = range(32)
BAUDS = (600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)

Measurement = Literal["value", "channel_a", "channel_b", "math", "minimum", "maximum", "tare_value"]


class Protocol(Keyword):
    ASCII = auto()
    MESSBUS = auto()
    MESSBUS_STREAM = auto()


def _by_measurement(raw: object) -> object:
    """One time display stands for the same on every measurement."""
    return raw if isinstance(raw, dict) else dict.fromkeys(get_args(Measurement), TimeDisplay.named(raw))


class Omd601Options(Options):
    address: Annotated[Whole, Field(ge=ADDRESSES[0], le=ADDRESSES[-1])] = 0
    protocol: Protocol = Protocol.ASCII
    bcc: Bcc = Bcc.WITH_START
    direct_replies: Switch = False
    format: Annotated[dict[Measurement, TimeDisplay], BeforeValidator(_by_measurement)] = Field(default_factory=dict)
    display_decimals: Annotated[Whole, Field(ge=0, le=5)] | None = None

    @property
    def streamed(self) -> bool:
        return self.protocol is Protocol.MESSBUS_STREAM

    @property
    def usual_data_bits(self) -> int:
        return 8 if self.protocol is Protocol.ASCII else 7

    @property
    def bus_address(self) -> int | None:
        return None if self.streamed else self.address

    def time_display(self, key: str) -> TimeDisplay | None:
        return next((display for measurement, display in self.format.items() if measurement == key), None)
