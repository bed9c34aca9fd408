"""The LB-706's commands, and how their replies are laid out."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import IntFlag
from itertools import accumulate, pairwise
from typing import TypeAlias

from adapters.lb706.protocol import Frame
from bridge.contract import BadReply, Refused

Version: TypeAlias = tuple[int, int]

FIRST_FIRMWARE = (1, 0)
LATEST_FIRMWARE = (1, 28)  # that the document describes
FAILED = 1 << 0  # in every status: the command has failed, or the reply is cut short
WRITE_PATIENCE = 0.5
ERASE_PATIENCE = 15.0


class NotFitted(Refused):
    """The panel lacks the option or the firmware for a command."""


class Fitted(IntFlag):
    """The options in 020A's reply."""

    LB701 = 1 << 0
    BAROMETER = 1 << 1
    LB754 = 1 << 2
    USES_LB701 = 1 << 3
    USES_LB754 = 1 << 4


@dataclass(frozen=True)
class Status:
    """What the other bits of a status say about a failure."""

    reasons: Mapping[int, str] = field(hash=False)
    lacking: int | None = None  # the bit that says that the panel does not have this

    def failure(self, status: int) -> Refused:
        words = " and ".join(reason for bit, reason in self.reasons.items() if status >> bit & 1)
        lacking = self.lacking is not None and status >> self.lacking & 1
        return (NotFitted if lacking else Refused)(f"the panel reports {words or 'a failure'} (status {status:02X})")


@dataclass(frozen=True, kw_only=True)
class Answer:
    echo: bytes
    fields: tuple[bytes, ...]  # fewer than the command has, if the panel cut the reply short
    failure: Refused | None

    def number(self, at: int) -> int:
        return int.from_bytes(self.fields[at])

    def require(self, at: int) -> bytes:
        """A field that the caller cannot do without."""
        if self.failure and at >= len(self.fields):
            raise self.failure
        return self.fields[at]


@dataclass(frozen=True)
class Command:
    """A reply repeats the request's data, then has fields of `widths` octets."""

    code: int
    widths: tuple[int, ...] = ()
    statuses: Mapping[int, Status] = field(default_factory=dict, hash=False)  # by field
    _: KW_ONLY
    since: Version = FIRST_FIRMWARE
    needs: Fitted | None = None
    patience: float = 0.0

    def __str__(self) -> str:
        return f"{self.code:04X}"

    def answer(self, frame: Frame, echoed: int = 0) -> Answer:
        """Goes by the widths and not by the colons, which the checksum does not cover and some replies lack."""
        octets = b"".join(frame.fields)
        edges = list(accumulate(self.widths, initial=echoed))
        fields = tuple(octets[start:end] for start, end in pairwise(edges) if end <= len(octets))
        failed = next((at for at in self.statuses if at < len(fields) and fields[at][-1] & FAILED), None)
        if len(octets) not in (edges[-1:] if failed is None else edges):
            raise BadReply(f"the reply to {self} has the wrong length")
        if failed is None:
            return Answer(echo=octets[:echoed], fields=fields, failure=None)
        failure = self.statuses[failed].failure(int.from_bytes(fields[failed]))
        return Answer(echo=octets[:echoed], fields=fields[: failed + 1], failure=failure)


_ACCESS = {1: "an error in reading or writing its memory"}
_BROKEN = "a hardware fault in its configuration memory"
_USER_DATA = {4: _BROKEN, 5: "corrupt user settings"}
_FACTORY_DATA = "corrupt factory settings"
_NO_MODULE = {3: "a missing measuring module"}

_SETTING = Status(_ACCESS | _USER_DATA)
_PANEL = Status(_USER_DATA | {6: _FACTORY_DATA})
_PROBE = {
    0: Status(_NO_MODULE | {7: "no probe"}),
    1: Status({8: "a corrupt probe calibration", 9: "a hardware fault in the probe's memory"}),
}
_BAROMETER = Status({1: _BROKEN, 2: _FACTORY_DATA} | _NO_MODULE)
_PRINTER = Status(_ACCESS | _USER_DATA | {6: "no printer support"}, lacking=6)
_MODEM = Status(_ACCESS | _USER_DATA | {2: "a value that it does not take", 6: "no modem support"}, lacking=6)
_CONTROLLER = Status(
    _ACCESS | {2: "a setpoint from its analogue input", 3: "no controller", 4: _BROKEN, 6: _FACTORY_DATA}, lacking=3
)
_CLOCK = Status(_ACCESS | {6: "a hardware fault in its clock", 7: "a clock that has not been set"})
_MEMORY = Status(_ACCESS | {7: "a missing or broken logger memory"}, lacking=7)


def _write(code: int, status: Status, since: Version = FIRST_FIRMWARE, patience: float = WRITE_PATIENCE) -> Command:
    return Command(code, (1,), {0: status}, since=since, patience=patience)


def _pair(code: int, width: int, status: Status, since: Version = FIRST_FIRMWARE) -> tuple[Command, Command]:
    """A setting is read with `code`, and written with the next."""
    return Command(code, (1, width), {0: status}, since=since), _write(code + 1, status, since)


LB701_INFO = Command(0x0101, (1, 2, 1, 2, 1, 1), _PROBE)
LB701_MEASURE = Command(0x0200, (2, 4, 4, 4, 4))
PRESSURE_MEASURE = Command(0x0201, (2, 2))
LB754_MEASURE = Command(0x0202, (2, 4, 4, 4, 4, 4))
PANEL_INFO = Command(0x020A, (2, 1, 2, 2, 1, 2, 2), {4: _PANEL})
MORE_PANEL_INFO = Command(0x020B, (1, 1), {0: _PANEL}, since=(1, 24))
SET_AUTOSEND = Command(0x0230)
AUTO_OFF = _pair(0x0234, 1, _SETTING)
DISPLAY = _pair(0x0238, 2, _SETTING)
DEFAULT_PRESSURE = _pair(0x0240, 2, _SETTING)
SET_TEMPORARY_PRESSURE = Command(0x0242)
PRINTER = _pair(0x0244, 2, _PRINTER, (1, 22))
HISTORY_VIEW = _pair(0x0248, 2, _SETTING, (1, 28))
MODEM = _pair(0x0250, 2, _MODEM, (1, 24))
ALARM_REPEAT = _pair(0x0252, 2, _MODEM, (1, 24))
PHONE_NUMBER = _pair(0x0254, 14, _MODEM, (1, 24))
SET_PIN = _write(0x0256, _MODEM, (1, 24))
SERVER_ADDRESS = _pair(0x0259, 4, _MODEM, (1, 24))
SERVER_PORT = _pair(0x025B, 2, _MODEM, (1, 24))
THRESHOLD = _pair(0x025D, 3, _MODEM, (1, 24))
ALARMS = _pair(0x0260, 2, _MODEM, (1, 24))
CONNECTION_TEXT = _pair(0x0262, 32, _MODEM, (1, 24))
STATION_NAME = _pair(0x0264, 14, _MODEM, (1, 24))
SETPOINT = _pair(0x0280, 4, _CONTROLLER)
CLOCK = Command(0x0300, (1, 4), {0: _CLOCK})
SET_CLOCK = _write(0x0310, _CLOCK)
LOG_INFO = Command(0x0400, (1, 2, 1, 2, 2), {0: _MEMORY, 2: Status(_USER_DATA)})
SET_LOG_INTERVAL = _write(0x0401, _SETTING)
SET_LOG_FLAGS = _write(0x0402, _SETTING)
APPLY_LOG_SETTINGS = _write(0x0403, _SETTING)
LOG_BYTE = Command(0x0410, (1, 1), {0: _MEMORY})
LOG_PAGE = Command(0x0411, (1, 256), {0: _MEMORY})
ERASE_LOG = _write(0x0415, _MEMORY, patience=ERASE_PATIENCE)
LB754_INFO = Command(0x0501, (1, 2, 1, 2, 1, 1), _PROBE, needs=Fitted.LB754)
BAROMETER_INFO = Command(0x0601, (1, 2, 1, 1), {0: _BAROMETER}, needs=Fitted.BAROMETER)
