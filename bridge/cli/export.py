"""`pointbridge export`"""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from bridge.cli.common import ConfigFile
from bridge.contract import Invalid
from bridge.settings import ConfigError, load_settings
from bridge.settings.problems import suggest


def export(
    config: ConfigFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV file to write.")],
    device: Annotated[str | None, typer.Argument(metavar="[DEVICE]", help="Only this device.")] = None,
    since: Annotated[str | None, typer.Option(metavar="T", help="An ISO time, or a duration such as 24h.")] = None,
    writes: Annotated[bool, typer.Option("--writes", help="Export the writes, not the measurements.")] = False,
) -> None:
    """Write the bridge's history to a CSV file. The bridge may be running."""
    # Imported here, so that a bridge without a history never loads SQLite.
    from bridge.history import parse_since
    from bridge.history.export import readings_table, write_csv, writes_table
    from bridge.history.file import opened_to_read, parts_of
    from bridge.history.queries import device_names

    settings = load_settings(config)
    if not settings.history:
        raise ConfigError(f"{config} has no `history` section, so nothing is recorded")
    if output.resolve() in (config.resolve(), *parts_of(settings.history.path)):
        raise ConfigError(f"--output: {output} is one of the bridge's own files")
    try:
        start = 0.0 if since is None else parse_since(since)
    except Invalid as error:
        raise ConfigError(f"--since: {error}") from None
    with opened_to_read(settings.history.path) as database:
        if device is not None and device not in settings.devices and device not in (recorded := device_names(database)):
            raise ConfigError(
                f"the history has no device {device!r}; {suggest(device, {*settings.devices, *recorded})}"
            )
        with closing((writes_table if writes else readings_table)(database, device, start)) as table:
            count = write_csv(output, table)
    print(f"wrote {count} rows to {output}", file=sys.stderr)
