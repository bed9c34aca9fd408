"""The panel counts seconds since 2000 on a wall clock that knows no zone. A zone of None is the host's."""

import ctypes
from datetime import UTC, datetime, timedelta, timezone, tzinfo

_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_TIMEX_SIZE = 512  # more than the structure takes on any architecture
_SYNCHRONISED = range(5)  # adjtimex's TIME_OK, and its four states around a leap second


def unix_times(seconds: int, zone: tzinfo | None) -> tuple[float, ...]:
    """One, or in an hour that the end of summer time repeats, both passes."""
    wall = _EPOCH + timedelta(seconds=seconds)
    first, second = (wall.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return (first, second) if first < second else (first,)


def unix_time(seconds: int, zone: tzinfo | None, *, near: float = 0.0) -> float:
    return min(unix_times(seconds, zone), key=lambda unix: abs(unix - near))


def panel_time(unix: float, zone: tzinfo | None) -> int:
    return round((moment(unix, zone).replace(tzinfo=UTC) - _EPOCH).total_seconds())


def moment(unix: float, zone: tzinfo | None) -> datetime:
    """With a fixed offset, since times that share a zone compare by their wall clocks alone."""
    local = datetime.fromtimestamp(unix, UTC).astimezone(zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)


def host_is_synchronised() -> bool:
    """Asks the kernel, so it works in a container too. A structure of zeros changes nothing."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return adjtimex is not None and adjtimex(ctypes.create_string_buffer(_TIMEX_SIZE)) in _SYNCHRONISED
