"""`pointbridge export`"""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import ConfigFile, Interrupted
from bridge.contract import BridgeError, Invalid
from bridge.files import is_stream
from bridge.settings import ConfigError, Settings, load_settings
from bridge.settings.problems import suggest

if TYPE_CHECKING:
    from sqlite3 import Connection


def export(
    config: ConfigFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV file to write.")],
    device: Annotated[str | None, typer.Argument(metavar="[DEVICE]", help="Only this device.")] = None,
    since: Annotated[str | None, typer.Option(metavar="T", help="An ISO time, or a duration such as 24h.")] = None,
    writes: Annotated[bool, typer.Option("--writes", help="Export the writes, not the measurements.")] = False,
    summary: Annotated[bool, typer.Option("--summary", help="Each minute's minimum, mean and maximum.")] = False,
    units: Annotated[bool, typer.Option("--units", help="Add a last column with the unit.")] = False,
    decimal_comma: Annotated[bool, typer.Option("--decimal-comma", help="Semicolons and decimal commas.")] = False,
) -> None:
    """Write the bridge's history to a CSV file. The bridge may be running."""
    # Imported here, so that a bridge without a history never loads SQLite.
    from bridge.history import export as tables
    from bridge.history.file import parts_of

    settings = load_settings(config)
    if not settings.history:
        raise ConfigError(f"{config} has no `history` section, so nothing is recorded")
    if output.resolve() in (config.resolve(), *parts_of(settings.history.path)):
        raise ConfigError(f"--output: {output} is one of the bridge's own files")
    if writes and summary:
        raise ConfigError("--summary is of measurements, and cannot be combined with --writes")
    start = _start(since)

    def table_of(database: "Connection") -> tables.Table:
        _check_device(database, settings, device)
        if writes:
            return tables.writes_table(database, device, start, _units(settings) if units else None)
        if summary:
            intervals = {name: each.options.interval for name, each in settings.devices.items()}
            return tables.summaries_table(database, device, start, intervals)
        return tables.readings_table(database, device, start, units)

    damage: list[BridgeError] = []
    folder = None if is_stream(output) else output.resolve().parent
    with _interruptible(), closing(tables.whole_table(settings.history.path, table_of, damage.append, folder)) as table:
        count = tables.write_csv(output, table, decimal_comma=decimal_comma)
    print(f"wrote {count} rows to {output}", file=sys.stderr)
    if damage:
        raise BridgeError(f"{damage[0]}; only the rows that could be read were exported")


def _start(since: str | None) -> float:
    from bridge.history import parse_since

    try:
        return 0.0 if since is None else parse_since(since)
    except Invalid as error:
        raise ConfigError(f"--since: {error}") from None


def _check_device(database: "Connection", settings: Settings, device: str | None) -> None:
    from bridge.history.queries import device_names

    if device is not None and device not in settings.devices and device not in (recorded := device_names(database)):
        raise ConfigError(f"the history has no device {device!r}; {suggest(device, {*settings.devices, *recorded})}")


def _units(settings: Settings) -> dict[tuple[str, str], str | None]:
    return {(name, key): point.unit for name, each in settings.devices.items() for key, point in each.points.items()}


@contextmanager
def _interruptible() -> Iterator[None]:
    """A signal that would end the process raises instead, so that drafts are removed."""

    def interrupt(*_: object) -> None:
        raise Interrupted

    with ExitStack() as handlers:
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) is signal.SIG_DFL:
                handlers.callback(signal.signal, number, signal.signal(number, interrupt))
        yield
