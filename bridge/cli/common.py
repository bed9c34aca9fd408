"""What the subcommands share."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from bridge.contract import BridgeError
from bridge.ports import TraceEntry, Tracer
from bridge.settings import ConfigError, DeviceConfig, Settings
from bridge.settings.environment import CONFIG_VARIABLE
from bridge.settings.problems import suggest

T = TypeVar("T")

USUAL_CONFIGS = (Path("pointbridge.yaml"), Path("/etc/pointbridge/pointbridge.yaml"))


def _default_config() -> Path:
    if named := os.environ.get(CONFIG_VARIABLE, "").strip():
        return Path(named)
    for path in USUAL_CONFIGS:
        try:
            path.lstat()
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError:
            pass  # reading it will say what is wrong
        return path
    places = " or ".join(map(str, USUAL_CONFIGS))
    raise ConfigError(f"there is no {places}; name the configuration with -c FILE or {CONFIG_VARIABLE}")


ConfigFile = Annotated[
    Path,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help=f"The configuration file. By default ${CONFIG_VARIABLE}, ./{USUAL_CONFIGS[0]} or {USUAL_CONFIGS[1]}.",
        default_factory=_default_config,
        show_default=False,
    ),
]
DeviceName = Annotated[str, typer.Argument(metavar="DEVICE", help="A name under `devices`.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TraceFlag = Annotated[bool, typer.Option("--trace", help="Print every serial frame to standard error.")]


class Interrupted(BridgeError):
    def __init__(self) -> None:
        super().__init__("interrupted")


def tracer_for(trace: bool) -> Tracer | None:
    return _print_entry if trace else None


def _print_entry(entry: TraceEntry) -> None:
    print(entry, file=sys.stderr, flush=True)


def device_named(settings: Settings, name: str) -> DeviceConfig:
    if name not in settings.devices:
        raise ConfigError(f"the configuration has no device {name!r}; {suggest(name, settings.devices)}")
    return settings.devices[name]


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes the steps done and the steps in all. Only a terminal shows the bar."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def run_until_signalled(main: Coroutine[Any, Any, T]) -> T:
    """Run `main`. SIGINT or SIGTERM cancels it once, so that it can clean up, and raises `Interrupted`."""

    async def guarded() -> T:
        task = asyncio.create_task(main)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        await asyncio.wait([task])
        if task.cancelled():
            raise Interrupted
        return task.result()

    try:
        from uvloop import new_event_loop
    except ImportError:
        return asyncio.run(guarded())
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        return runner.run(guarded())


def serve_until_signalled(main: Coroutine[Any, Any, None]) -> None:
    """For commands that a signal is the normal way to end."""
    with suppress(Interrupted):
        run_until_signalled(main)
