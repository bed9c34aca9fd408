"""What is known about one instrument, and who is told when that changes."""

import logging
import time
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from bridge.contract import (
    ABSENT,
    FAULT,
    UNKNOWN,
    BridgeError,
    NoAnswer,
    Point,
    Quality,
    Reading,
    Sample,
    Samples,
    Value,
)
from bridge.logs import STATE_CHANGE
from bridge.ports import Port
from bridge.settings import DeviceConfig

RECENT_WRITES = 50
UNCHANGED = "unchanged"
SERIAL_NUMBER = "serial_number"
IDENTITY_KEYS = (SERIAL_NUMBER, "firmware")

# Each point of each poll needs these, and the usual spellings take three times as long.
_GOOD, _ABSENT = Quality.GOOD, Quality.ABSENT
_new_reading = partial(tuple.__new__, Reading)
_new_sample = partial(tuple.__new__, Sample)


@dataclass(frozen=True, kw_only=True)
class WriteRecord:
    """One write to one point, safe to show: a secret's values are masked."""

    time: float
    device: str
    point: str
    origin: str
    old: Value | None
    new: Value | None
    outcome: str  # done, unchanged, or failed and why
    error: BridgeError | None = field(default=None, compare=False)  # the history keeps only its words
    count: int = 1  # in the history, more for a run of the same write, of which this is the first

    @property
    def skipped(self) -> bool:
        """Whether it was a repeat, for which nothing was sent."""
        return self.outcome == UNCHANGED


@dataclass
class Statistics:
    polls: int = 0  # good ones
    poll_seconds: float = 0.0  # their total
    last_poll_at: float | None = None  # monotonic
    errors: Counter[str] = field(default_factory=Counter)  # by `BridgeError.kind`
    pending_writes: int = 0

    @property
    def mean_poll_seconds(self) -> float:
        return self.poll_seconds / (self.polls or 1)


class Observer:
    """Told of each change, on the event loop, after the device shows it. Each method must return at once."""

    def on_added(self, device: "Device") -> None: ...

    def on_removed(self, device: "Device") -> None:
        """A reload has removed it. If it was changed, `on_added` follows for a new device of the same name."""

    def on_readings(self, device: "Device", changed: Mapping[str, Reading]) -> None:
        """Values or qualities have changed. `device.readings` also has the latest time of those that have not."""

    def on_poll(self, device: "Device") -> None:
        """A poll has succeeded."""

    def on_availability(self, device: "Device") -> None:
        """`online` has changed. Going online follows the fresh readings; going offline precedes the blank ones."""

    def on_description(self, device: "Device") -> None:
        """`identity`, `absent` or one of `points` has changed."""

    def on_write(self, device: "Device", record: WriteRecord) -> None: ...


class Device:
    """Outputs read the attributes. Only the device's worker calls the methods that change them."""

    def __init__(self, config: DeviceConfig, port: Port, observer: Observer) -> None:
        self.config = config
        self.name = config.name
        self.label = config.label
        self.adapter = config.adapter
        self.options = config.options
        self.port = port
        self.log = logging.getLogger(f"device.{self.name}")
        self.points = dict(config.points)
        self.online = False
        self.error: BridgeError = NoAnswer("not polled yet")  # why it is offline
        self.outages = 0
        self.identity: dict[str, str] = {}
        self.statistics = Statistics()
        self.recent_writes: deque[WriteRecord] = deque(maxlen=RECENT_WRITES)
        self.clock_errors: deque[float] = deque(maxlen=10)  # from `Context.clock_was_wrong`, for the recorder
        self.read_at: dict[str, float] = {}  # monotonic
        chosen = self.options.points or self.points
        self.unwanted = {key for key, point in self.points.items() if point.readable and key not in chosen}
        self.absent = set(self.unwanted)  # as last seen: unlike the qualities, this outlasts an outage
        self.readings = {key: Reading(*self._blank(key), time.time()) for key in self.points}
        self._observer = observer

    def store(self, samples: Samples) -> None:
        """Take what the instrument has just said."""
        readings, now, news = self.readings, time.time(), {}
        self.read_at.update(dict.fromkeys(samples, time.monotonic()))
        for key, sample in samples.items():
            value, quality, _ = readings[key]
            if (value == sample and quality is _GOOD) or (sample is ABSENT and quality is _ABSENT):  # as most are
                readings[key] = _new_reading((value, quality, now))
            elif key not in self.unwanted:
                news[key] = self._checked(key, sample)
        turned = {key for key, sample in news.items() if (sample.quality is _ABSENT) != (key in self.absent)}
        self.absent ^= turned
        told = {key: str(samples[key]) for key in IDENTITY_KEYS if isinstance(samples.get(key), (str, int))}
        described_anew = turned or not told.items() <= self.identity.items()
        if described_anew:
            self.identity = self.identity | told
        self._show(news, now)
        if described_anew:
            self._observer.on_description(self)

    def would_change(self, samples: Samples) -> bool:
        return any(
            self.readings[key].value != (sample.value if isinstance(sample, Sample) else sample)
            for key, sample in samples.items()
            if key not in self.unwanted
        )

    def forget(self, key: str) -> None:
        self.read_at.pop(key, None)
        self._show({key: self._blank(key)}, time.time())

    def doubt_values(self, read_before: float) -> None:
        old = (key for key, at in self.read_at.items() if at < read_before and self.points[key].polled)
        good = {key: self.readings[key].value for key in old if self.readings[key].quality is _GOOD}
        self._show({key: Sample(value, Quality.UNCERTAIN) for key, value in good.items()}, time.time())

    def want(self, key: str) -> None:
        """A write reads its point back, and a value once shown must be kept fresh, whatever `points` says."""
        if key in self.unwanted:
            self.unwanted.remove(key)
            self.forget(key)

    def refine(self, point: Point) -> None:
        point = self.config.customized(point)
        if self.points[point.key] != point:
            self.points[point.key] = point
            self.forget(point.key)  # the old value must not appear under a new unit
            self._observer.on_description(self)

    def polled(self, samples: Samples, seconds: float) -> None:
        self.store(samples)
        self.statistics.polls += 1
        self.statistics.poll_seconds += seconds
        self.statistics.last_poll_at = time.monotonic()
        if not self.online:
            self.online = True
            self.log.info("online", extra=STATE_CHANGE)
            self._observer.on_availability(self)
        self._observer.on_poll(self)

    def go_offline(self, error: BridgeError) -> None:
        if self.online or str(error) != str(self.error):
            self.log.warning("offline: %s", error, extra=STATE_CHANGE)
        self._leave(error)

    def stop(self) -> None:
        self._leave(NoAnswer("stopped"))

    def record(self, record: WriteRecord) -> None:
        self.recent_writes.append(record)
        self._observer.on_write(self, record)

    def _leave(self, error: BridgeError) -> None:
        self.error = error
        if self.online:
            self.online = False
            self.outages += 1
            self._observer.on_availability(self)
            self.read_at.clear()
            self._show({key: self._blank(key) for key in self.points}, time.time())

    def _blank(self, key: str) -> Sample:
        return ABSENT if key in self.unwanted else UNKNOWN

    def _checked(self, key: str, sample: Value | Sample) -> Sample:
        if not isinstance(sample, Sample):
            sample = _new_sample((sample, _GOOD))
        if sample.value is None:
            return sample
        point = self.points[key]
        if point.secret:
            return UNKNOWN
        return sample if point.holds(sample.value) else FAULT

    def _show(self, samples: Mapping[str, Sample], now: float) -> None:
        changed = {}
        for key, (value, quality) in samples.items():
            before = self.readings[key]
            self.readings[key] = reading = _new_reading((value, quality, now))
            if before.value != value or before.quality is not quality:
                changed[key] = reading
        if changed:
            self._observer.on_readings(self, changed)
