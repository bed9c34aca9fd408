"""From the meter's replies to points, and how far each can be trusted."""

import math
from functools import cache, lru_cache

from adapters.l420.points import COEFFICIENTS, STATUS_FLAGS
from adapters.l420.protocol import TKAL
from adapters.l420.records import AVERAGING, KINDS, THERMOMETER, Identity, Result, Status, to_celsius, to_counts
from bridge.contract import ABSENT, FAULT, UNKNOWN, Number, Point, Sample, Samples, Value, uncertain

FIRST_TO_SAVE_SYSTEM_ZERO = (2, 0, 3)
ROUNDING = 1e-5  # the share by which the meter's float32 arithmetic may be off

_CASTS_DOUBT = int(Status.OVER_RANGE | Status.ZEROING | Status.KE_OUT_OF_RANGE)
_METERS_REMEMBERED = 2048  # what seldom changes is worked out once for each


def identity_samples(identity: Identity) -> Samples:
    return {
        "serial_number": str(identity.serial_number),
        "firmware": identity.firmware,
        "year": identity.year,
        "kind": KINDS[identity.kind].name,
        "type_name": identity.name,
        "maker": identity.maker,
        "maker_address": identity.maker_address,
        **{f"full_scale_{number}": full_scale or ABSENT for number, full_scale in enumerate(identity.full_scales)},
        "save_system_zero": ABSENT if identity.older_than(*FIRST_TO_SAVE_SYSTEM_ZERO) else UNKNOWN,
    }


def result_samples(result: Result, identity: Identity) -> dict[str, Value | Sample]:
    trusted = not result.status & _CASTS_DOUBT
    return {
        "value": _sample(result.mean, trusted),
        "minimum": _sample(result.minimum, trusted and not result.inverted),
        "maximum": _sample(result.maximum, trusted and not result.inverted),
        "temperature": _celsius(result.temperature),
        "adc": result.adc,
        "adc_system_zero": result.adc_system_zero,
        "adc_detector_zero": result.adc_detector_zero,
        "zeroing_temperature": _celsius(result.zeroing_temperature),
        "averaging": _sample(result.averaging, result.averaging in AVERAGING),
        "loop_dac": result.dac,
        **_status_samples(result.status),
        **_coefficient_samples(result.dac0, result.ke, result.kl, result.tkal),
        **_range_samples(result.full_scale, identity.full_scales),
    }


def coefficients(*numbers: float) -> dict[Number, float]:
    return {point: from_wire(point, number) for point, number in zip(COEFFICIENTS, numbers, strict=True)}


def from_wire(point: Point, number: float) -> float:
    return to_celsius(number) if point.wire is TKAL else number


def to_wire(point: Point, value: float) -> float:
    return to_counts(value) if point.wire is TKAL else value


def within_limits(point: Number, value: float) -> bool:
    return (point.minimum or 0) <= value <= (point.maximum or math.inf)


@cache
def _status_samples(status: int) -> Samples:
    return {flag.key: bool(status & flag.wire) for flag in STATUS_FLAGS}


@lru_cache(_METERS_REMEMBERED)
def _coefficient_samples(*numbers: float) -> Samples:
    return {point.key: _sample(value, within_limits(point, value)) for point, value in coefficients(*numbers).items()}


@lru_cache(_METERS_REMEMBERED)
def _range_samples(in_use: float, full_scales: tuple[float, ...]) -> Samples:
    """The full scale tells the range, which a short loss of power changes unannounced."""
    ranges = [
        number for number, each in enumerate(full_scales) if each and math.isclose(each, in_use, rel_tol=ROUNDING)
    ]
    return {"full_scale": _sample(in_use, bool(ranges))} | ({"range": ranges[0]} if len(ranges) == 1 else {})


def _celsius(counts: int) -> Value | Sample:
    return to_celsius(counts) if counts in THERMOMETER else FAULT


def _sample(value: float, trusted: bool) -> Value | Sample:
    return value if trusted else uncertain(value)
