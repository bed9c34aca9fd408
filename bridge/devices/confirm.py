"""`confirm: true`: where a protocol has no checksum, a changed value is believed only when read again."""

from collections.abc import Awaitable, Callable, Mapping

from bridge.contract import UNKNOWN, Quality, Reading, Sample, Samples, Value, uncertain

NOISE = 0.01  # the share of a value by which three readings of it may differ


async def read_confirmed(read: Callable[[], Awaitable[Samples]], believed: Mapping[str, Reading]) -> Samples:
    """Read up to three times, until each value equals the one believed so far or another reading of it."""
    settled: dict[str, Sample] = {}
    seen: dict[str, list[Sample]] = {}
    for _ in range(3):
        for key, raw in (await read()).items():
            sample = _as_sample(raw)
            if sample == believed[key][:2] or sample in seen.get(key, ()):
                settled[key] = sample
            seen.setdefault(key, []).append(sample)
        if len(settled) == len(seen):
            break
    return {key: settled.get(key) or _moving(samples) for key, samples in seen.items()}


def _as_sample(raw: Value | Sample) -> Sample:
    return raw if isinstance(raw, Sample) else Sample(raw, Quality.GOOD)


def _moving(samples: list[Sample]) -> Sample:
    """A running counter never reads the same twice. Of three readings, the middle one lies between true ones."""
    numbers = [value for value, quality in samples if isinstance(value, int | float) and quality is Quality.GOOD]
    if len(numbers) < 3:
        last = samples[-1].value
        return UNKNOWN if last is None else uncertain(last)
    low, middle, high = sorted(numbers)
    plausible = middle == numbers[1] or high - low <= NOISE * abs(middle)
    return Sample(middle, Quality.GOOD) if plausible else uncertain(middle)
