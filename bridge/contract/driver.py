"""What an adapter does on the line. The bridge decides when, and checks every write first."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from logging import Logger
from typing import Any, Generic, TypeVar

from bridge.contract.errors import BadReply, NotPermitted
from bridge.contract.line import Fence, Line
from bridge.contract.options import Options
from bridge.contract.points import Point
from bridge.contract.readings import Samples, Value

OwnOptions = TypeVar("OwnOptions", bound=Options)


@dataclass(frozen=True, kw_only=True)
class Context(Generic[OwnOptions]):
    """What the bridge gives a driver."""

    line: Line
    options: OwnOptions
    log: Logger
    wanted: Callable[[str], bool]  # whether the `points` option asks for this key
    refine: Callable[[Point], None]  # replaces a point's description, once the instrument has told its unit, say
    forget: Callable[[str], None]  # for a point that a write to another has outdated: it is unknown until read again
    # Before setting the instrument's clock: by how many seconds it was off, or infinity if it was unset or broken.
    clock_was_wrong: Callable[[float], None] = lambda seconds: None
    note: Callable[[str], None] | None = None  # adds a line to `--trace`; None unless someone follows it


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """What came of a write that the instrument took."""

    samples: Samples = field(default_factory=dict)  # a sample of the written point stands in for the read-back
    note: str | None = None  # for the user
    acknowledged: bool = True  # if not, it may have been lost, and writing the same value sends it again


class Driver(ABC, Generic[OwnOptions]):
    """Each coroutine runs with the line to itself, so keep it short. It may raise `NoAnswer` or `Refused`.

    The points keyed `serial_number` and `firmware`, where a table has them, identify the unit to the outputs.
    """

    poll_within: float | None = None
    """Set while the instrument needs polls at least this many seconds apart, whatever the `interval`."""
    wakes_within: float = 0.0
    """Seconds for which the instrument may stay silent after its port has been opened."""

    def __init__(self, context: Context[OwnOptions]) -> None:
        self.context = context
        self.line = context.line
        self.options = context.options

    async def connect(self) -> Samples:
        """Find out what `poll` needs to know. Called first, and again after the device has been offline."""
        return {}

    @abstractmethod
    async def poll(self) -> Samples:
        """Read the measurements: every wanted point that is `polled`."""

    async def read(self, point: Point) -> Samples:
        """Read one of the other points in one transaction. Return with it all that the same reply tells."""
        return await self.poll()

    def prepare(self, point: Point, value: Value) -> Value:
        """The value as it would be sent, if the wire narrows it further than the table. May raise `Invalid`."""
        return value

    async def write(self, point: Point, value: Value) -> Receipt | None:
        """Send one value or action, once, and return when the instrument has acknowledged it."""
        raise NotPermitted(f"{point.key} is read-only")

    async def write_batch(self, changes: Mapping[Point, Value]) -> Receipt | None:
        """Send values whose points share a `batch`."""
        raise NotImplementedError("a table with batches needs write_batch")

    def fences(self) -> Sequence[Fence[Any]]:
        """Two requests whose replies cannot be taken for each other's. They bring a dialogue back in step at once.

        Without them the bridge waits for seconds when it cannot tell a late reply from the one that it awaits.
        If only one of the replies names the unit, put that first. One is enough if no other reply is like its own.
        """
        return ()

    def overhear(self, data: bytes) -> Samples:
        """Take all that arrives, asked for or not, and return what the instrument sent by itself."""
        return {}

    async def close(self) -> None:
        """Undo whatever the instrument should not be left with. Called when the bridge stops."""


@dataclass(frozen=True)
class LogRecord:
    time: datetime
    values: Mapping[str, float | None]  # by point key; None where the instrument logged an error
    time_in_doubt: bool = False  # as in the hour that the end of summer time repeats
    wire: Any = field(default=None, compare=False, repr=False)  # the adapter's own, for `settle_times`


class DamagedPage(BadReply):
    """A page that cannot be decoded to its end, with the records that could."""

    def __init__(self, reason: str, records: tuple[LogRecord, ...] = ()) -> None:
        super().__init__(reason)
        self.records = records


class LogReader(ABC):
    """A driver's optional ability: reading the instrument's own log, one transaction a call.

    If the table has a point keyed `clock`, the history trusts the records' times only as far as that clock is right.
    """

    log_points: tuple[str, ...]
    """The keys that records can hold, in the order of a table's columns."""

    @abstractmethod
    async def count_log_pages(self) -> int: ...

    @abstractmethod
    async def log_page_used(self, page: int) -> bool:
        """A cheap look that spares reading an empty page."""

    @abstractmethod
    async def read_log_page(self, page: int) -> tuple[LogRecord, ...]:
        """The page's records, in any order. May raise `DamagedPage`."""

    def settle_times(self, records: list[LogRecord]) -> list[LogRecord]:
        """Given the records of all pages, correct the times that one page alone left in doubt."""
        return records
