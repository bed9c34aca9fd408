"""`pointbridge import`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bridge.contract import Invalid
from bridge.settings import ConfigError
from bridge.settings.catalogue import find_engine
from bridge.settings.document import decode

LARGEST_FILE = 1024 * 1024


def import_profile(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Home Assistant's `modbus:` configuration.")],
    unit: Annotated[
        str | None, typer.Option(metavar="[HUB:]ADDRESS", help="The one to take from a file with several units.")
    ] = None,
) -> None:
    """Print a profile for a Home Assistant Modbus file, connecting to nothing. What it skips goes to standard error."""
    text = _read(file)
    try:
        profile = find_engine("modbus").imported(
            text, str(file), unit, lambda line, note: print(f"{file}:{line}: {note}", file=sys.stderr)
        )
    except Invalid as error:
        raise ConfigError(str(error)) from None
    print(profile, end="")


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
        if len(content) > LARGEST_FILE:
            raise ConfigError(f"{path}: larger than {LARGEST_FILE // 1024} KiB; copy its `modbus:` key to another file")
        return decode(content)
    except OSError as error:
        raise ConfigError(f"{path}: cannot read it: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ConfigError(f"{path}:{line}: perhaps in a legacy code page; save the file as UTF-8") from None
