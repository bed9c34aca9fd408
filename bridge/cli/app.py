"""The subcommands, by their names."""

from typing import Annotated

import typer

from bridge import __version__
from bridge.cli import check, demo, export, importing, listen, log, map, models, read, run, scan, simulate, write

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo.demo)
app.command()(run.run)
app.command()(check.check)
app.command()(read.read)
app.command(context_settings={"ignore_unknown_options": True})(write.write)  # a value may be negative
app.command("map")(map.show_map)
app.command()(scan.scan)
app.command()(models.models)
app.command("import")(importing.import_profile)
app.command()(listen.listen)
app.command()(log.log)
app.command()(export.export)
app.command()(simulate.simulate)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pointbridge {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Serial and Modbus instruments to MQTT, Modbus and Sparkplug B, with write-back."""
