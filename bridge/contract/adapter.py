"""What a package hands to the bridge through the entry-point group `pointbridge.adapters`."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic

from bridge.contract.driver import Driver, LogReader, OwnOptions
from bridge.contract.line import Line
from bridge.contract.points import Point
from bridge.contract.simulator import Simulator


@dataclass(frozen=True, kw_only=True)
class Probe(Generic[OwnOptions]):
    """One way for `scan` to look for an instrument. It must change no setting.

    `ask` gets the options of one candidate. It raises `NoAnswer`, or returns the keys that the answer adds to them.
    A probe for several models returns `model` too, None if it cannot tell, and what it knows in words as `about`.
    """

    ask: Callable[[Line, OwnOptions], Awaitable[Mapping[str, Any]]]
    options: Mapping[str, Any] = field(default_factory=dict)  # the same for every candidate, such as a protocol
    addresses: Sequence[int | str | None] = (None,)  # empty if only the user can know it
    bauds: Sequence[int] = (9600,)  # the factory rate first
    last_resort: bool = False  # asked after all others, in the order given, and only if those have found nothing
    give_up_after: int | None = None  # so many addresses, if none has answered; a scan of everything goes on


@dataclass(frozen=True)
class Demo:
    """An instrument's place in `pointbridge demo`."""

    name: str
    _: KW_ONLY
    unit_id: int
    watch: str  # a measurement for the user to try reading
    write: tuple[str, float] | None = None  # a setting to try, and a value for it


@dataclass(frozen=True, kw_only=True)
class Adapter(Generic[OwnOptions]):
    model: str  # as in the configuration, and the entry point's name
    name: str  # as on the nameplate
    maker: str
    options: type[OwnOptions]
    points: Sequence[Point]
    driver: type[Driver[OwnOptions]]
    simulator: Callable[..., Simulator[OwnOptions]]
    probes: Sequence[Probe[OwnOptions]] = ()
    tailor: Callable[[Point, OwnOptions], Point] | None = None  # fits a point to one device's options
    example: Mapping[str, Any] = field(default_factory=dict)  # the keys that `demo` and `simulate` start from
    demo: Demo | None = None
    protocol: str | None = None  # a profile's; the bridge fills it in

    @property
    def has_log(self) -> bool:
        return issubclass(self.driver, LogReader)

    def points_for(self, options: OwnOptions) -> dict[str, Point]:
        return {point.key: self.tailor(point, options) if self.tailor else point for point in self.points}
