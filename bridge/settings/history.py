"""The `history` section."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from bridge.contract import Duration, Section
from bridge.settings.fields import FilePath


class HistorySettings(Section):
    path: FilePath = Field(default=Path("history.db"), validate_default=True)
    keep: Annotated[Duration, Field(gt=0)] = 90 * 86400
