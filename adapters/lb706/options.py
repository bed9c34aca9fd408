"""An LB-706's configuration keys."""

from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, ValidationInfo, field_validator

from bridge.contract import Level, Options, Switch


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name.strip()).key
    except (KeyError, ValueError, OSError):
        raise ValueError("expected the name of a time zone, such as Europe/Warsaw or UTC") from None


class Lb706Options(Options):
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    autosend: Switch = False
    sync_clock: Switch = False

    @field_validator("sync_clock")
    @classmethod
    def _needs_permission(cls, wanted: bool, info: ValidationInfo) -> bool:
        if wanted and info.data.get("writes") is Level.NONE:
            raise ValueError("setting the clock is a write: add `writes: settings`")
        return wanted

    @property
    def zone(self) -> ZoneInfo | None:
        """What the panel's clock shows. None is the host's zone, as it is for `datetime`."""
        return ZoneInfo(self.timezone) if self.timezone else None
