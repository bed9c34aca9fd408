"""The past of the main measurements: from the history where that is on, else from a short buffer."""

import io
import math
import time
from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from http import HTTPStatus

from aiohttp import web

from bridge.contract import Number, Quality, Value
from bridge.devices import Device, Hub
from bridge.files import SPREADSHEET_ENCODING, write_table
from bridge.history import Bucket, History, Unusable
from bridge.payloads import iso_time
from bridge.web.answers import PAGE_ROUTES, Rejected, json_answer
from bridge.web.api import DEVICE
from bridge.web.descriptions import is_main

BUFFERED_SECONDS = 900
MOST_SAMPLES = 600  # of each point; the oldest go
SAMPLE_EVERY = BUFFERED_SECONDS / MOST_SAMPLES
BUCKETS = 450
LONGEST_SPAN = 50 * 365 * 86400
LATEST_TIME = 2**33  # in 2242
_HISTORY_SPANS = (3600, 6 * 3600, 86400, 7 * 86400, 30 * 86400)


class Trends:
    def __init__(self, history: History | None) -> None:
        keep = min(math.ceil(history.settings.keep), LONGEST_SPAN) if history else 0
        self.spans = (BUFFERED_SECONDS, *(span for span in _HISTORY_SPANS if span < keep))
        self.spans += (keep,) if keep > BUFFERED_SECONDS else ()
        self._history = history
        self._buffers: dict[str, _Buffer] = {}

    def routes(self, hub: Hub) -> list[web.RouteDef]:
        """Both take the span's length as `seconds`, and its end as `until` if that is not now."""
        return [
            web.get(f"{PAGE_ROUTES}devices/{DEVICE}/trends", partial(self._for_plots, hub)),
            web.get(f"{PAGE_ROUTES}devices/{DEVICE}/trends.csv", partial(self._as_csv, hub)),
        ]

    def sample(self, device: Device) -> None:
        if not self._history:
            self._buffers.setdefault(device.name, _Buffer()).sample(device)

    def forget(self, device: Device) -> None:
        self._buffers.pop(device.name, None)

    async def _for_plots(self, hub: Hub, request: web.Request) -> web.Response:
        now = time.time()
        since, until = self._span(request, now)
        found = await self._buckets(hub.worker(request.match_info["device"]).device, since, until)
        series = {key: [(each.end, each.mean) for each in own] for key, own in found.items()}
        bands = {key: [(each.minimum, each.maximum, _label(each)) for each in own] for key, own in found.items()}
        return json_answer({"now": now, "since": since, "until": until, "series": series, "bands": bands})

    async def _as_csv(self, hub: Hub, request: web.Request) -> web.Response:
        device = hub.worker(request.match_info["device"]).device
        try:
            found = await self._buckets(device, *self._span(request, time.time()))
        except Unusable as error:  # or the browser would save the message as the file
            raise Rejected(HTTPStatus.SERVICE_UNAVAILABLE, str(error)) from None
        write_table(text := io.StringIO(newline=""), _table(device, found))
        return web.Response(body=text.getvalue().encode(SPREADSHEET_ENCODING), content_type="text/csv", charset="utf-8")

    def _span(self, request: web.Request, now: float) -> tuple[float, float]:
        longest = LONGEST_SPAN if self._history else BUFFERED_SECONDS
        with suppress(ValueError):
            seconds, until = float(request.query.get("seconds", "")), float(request.query.get("until", now))
            if 1 <= seconds <= longest and abs(until) <= LATEST_TIME:
                return until - seconds, until
        raise Rejected(HTTPStatus.BAD_REQUEST, f"seconds is from 1 to {longest}, and until is a Unix time")

    async def _buckets(self, device: Device, since: float, until: float) -> dict[str, list[Bucket]]:
        points = [point for point in _plotted(device) if point.key not in device.absent]
        if self._history:
            found = await self._history.bands(device.name, [point.key for point in points], since, until, BUCKETS)
            return {point.key: found.get(point.key, []) for point in points}
        buffer = self._buffers.get(device.name, _Buffer())
        return {point.key: [each for each in buffer.buckets(point) if since <= each.end <= until] for point in points}


class _Buffer:
    """Times are monotonic, so that setting the clock does not disorder them. NaN stands for no value."""

    _WIDTH = 4  # a sample's minimum, value, maximum and quality

    def __init__(self) -> None:
        self._times = array("d")
        self._samples: dict[tuple[str, str | None], array[float]] = {}  # by key and unit; each ends with `_times`

    def sample(self, device: Device) -> None:
        """Polls between two samples widen the earlier one's band."""
        now = time.monotonic()
        if not device.online or not self._times or now - self._times[-1] >= SAMPLE_EVERY:
            self._begin_sample(device, now)
        for (key, unit), samples in self._samples.items():
            value, quality, _ = device.readings[key]
            if not device.online or unit != device.points[key].unit:
                continue
            if isinstance(value, int | float):
                lowest, first, highest = (value if math.isnan(each) else each for each in samples[-4:-1])
                samples[-4:-1] = array("d", (min(lowest, value), first, max(highest, value)))
            if samples[-1] == Quality.GOOD:
                samples[-1] = quality

    def buckets(self, point: Number) -> Iterator[Bucket]:
        samples = self._samples.get((point.key, point.unit), array("d"))
        started = time.time() - time.monotonic()
        for index, moment in enumerate(self._times[len(self._times) - len(samples) // self._WIDTH :]):
            *numbers, quality = samples[index * self._WIDTH : (index + 1) * self._WIDTH]
            lowest, value, highest = (None if math.isnan(each) else each for each in numbers)
            yield Bucket(math.floor((started + moment) * 100) / 100, lowest, value, highest, Quality(int(quality)))

    def _begin_sample(self, device: Device, now: float) -> None:
        self._times.append(now)
        del self._times[:-MOST_SAMPLES]
        columns = ((point.key, point.unit) for point in _plotted(device))
        self._samples = {column: self._samples.get(column, array("d")) for column in columns}
        for samples in self._samples.values():
            samples.extend((math.nan, math.nan, math.nan, Quality.GOOD if device.online else Quality.OFFLINE))
            del samples[: -MOST_SAMPLES * self._WIDTH]


def _plotted(device: Device) -> list[Number]:
    return [point for point in device.points.values() if isinstance(point, Number) and is_main(point)]


def _label(bucket: Bucket) -> str | None:
    return None if bucket.quality is None else bucket.quality.label


def _table(device: Device, found: dict[str, list[Bucket]]) -> Iterator[tuple[Value | None, ...]]:
    yield "time", "device", "point", "minimum", "mean", "maximum", "quality", "unit"
    recorded = [(key, each) for key, buckets in found.items() for each in buckets if each.quality is not None]
    for key, each in sorted(recorded, key=lambda pair: pair[1].end):
        numbers = each.minimum, each.mean, each.maximum
        yield iso_time(each.end), device.name, key, *numbers, _label(each), device.points[key].unit
