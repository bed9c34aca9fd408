"""The configuration keys that every device takes. An adapter subclasses them to add its own."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import BeforeValidator, Field

from bridge.contract.customization import Customization
from bridge.contract.fields import Duration, Keyword, Listed, Real, Section, Switch, Whole
from bridge.contract.line import LineSettings, Parity
from bridge.contract.points import Level

_SWITCH_WORDS = {"yes": "true", "on": "true", "1": "true", "no": "false", "off": "false", "0": "false"}


class Echo(Keyword):
    """Whether the adapter hands back what the bridge sends."""

    AUTO = "auto"
    TRUE = "true"
    FALSE = "false"

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        word = str(value).strip().lower()
        return super()._missing_(_SWITCH_WORDS.get(word, word))


def _serial_number(raw: object) -> object:
    return str(raw).strip() or None if type(raw) in (str, int) else raw


class Options(Section):
    port: Annotated[str, Field(min_length=1)]
    label: str | None = None
    serial_number: Annotated[Annotated[str, Field(max_length=80)] | None, BeforeValidator(_serial_number)] = None
    unit_id: Annotated[Whole, Field(ge=1, le=247)] | None = None
    writes: Level = Level.NONE
    baud: Annotated[Whole, Field(ge=50, le=4_000_000)] = 9600
    data_bits: Annotated[Whole, Field(ge=7, le=8)] | None = None
    parity: Parity = Parity.NONE
    stop_bits: Annotated[Whole, Field(ge=1, le=2)] = 1
    rs485: Switch = False
    echo: Echo = Echo.AUTO
    timeout: Annotated[Duration, Field(gt=0, le=10)] = 0.3
    turnaround: Annotated[Duration, Field(le=1)] | None = None
    interval: Duration = 1.0
    settings_interval: Duration = 60.0
    points: Annotated[Listed[str], Field(min_length=1)] | None = None
    confirm: Switch = False
    deadband: dict[str, Annotated[Real, Field(ge=0)]] = Field(default_factory=dict)
    customize: dict[str, Customization] = Field(default_factory=dict)

    @property
    def line_settings(self) -> LineSettings:
        return LineSettings(
            baud=self.baud,
            data_bits=self.data_bits or self.usual_data_bits,
            parity=self.parity,
            stop_bits=self.stop_bits,
            rs485=self.rs485,
        )

    @property
    def usual_data_bits(self) -> int:
        return 8

    @property
    def bus_address(self) -> int | str | None:
        """What tells this unit from others on its port, or None if it needs the port to itself."""
        return None

    @property
    def address_space(self) -> str | None:
        """A protocol's name, if units of other models have addresses of the same kind."""
        return None

    def clashes(self, neighbour: "Options", name: str) -> Iterator[tuple[str, str]]:
        """What keeps this unit and a neighbour of any model off one port: a key, and the problem with `name` in it."""
        return iter(())
