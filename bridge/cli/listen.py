"""`pointbridge listen`"""

import asyncio
import re
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from bridge.cli.common import Interrupted, TraceFlag, run_until_signalled, tracer_for
from bridge.contract import LineSettings, NoAnswer, Parity
from bridge.ports import Lane, Port, PortError
from bridge.settings import ConfigError
from bridge.settings.addresses import serial_port

PAUSE = 0.2  # seconds without a byte that end a row
LONGEST_ROW = 256
MOST_UNPRINTABLE = 0.25  # the share of bytes that is usual in text

_ROW = re.compile(rb"[^\r\n]*(?:\r?\n|\r(?=[^\n]))")
_UNPRINTABLE = re.compile(rb"[^ -~\r\n\t]")


def listen(
    port: Annotated[str, typer.Argument(metavar="PORT")],
    baud: Annotated[int, typer.Option(min=50, max=4_000_000)] = 9600,
    data_bits: Annotated[int, typer.Option(min=7, max=8)] = 8,
    parity: Annotated[Parity, typer.Option(case_sensitive=False)] = Parity.NONE,
    stop_bits: Annotated[int, typer.Option(min=1, max=2)] = 1,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long, not only at Ctrl-C.")] = None,
    trace: TraceFlag = False,
) -> None:
    """Show what an instrument sends by itself, as it would be typed in a profile. Nothing is sent."""
    try:
        port = serial_port(port)
    except ValueError as error:
        raise ConfigError(f"PORT: {error}") from None
    settings = LineSettings(baud=baud, data_bits=data_bits, parity=parity, stop_bits=stop_bits)
    rows = _Rows()
    with suppress(Interrupted):
        run_until_signalled(_listen(Port(port, settings, tracer_for(trace)), rows, seconds))
    if not rows.heard:
        raise NoAnswer(f"nothing came from {port}. Check the wiring; the instrument may speak only when it is asked")
    if rows.unprintable > MOST_UNPRINTABLE * rows.heard:
        print("Much of that is not text. Try another --baud, or --data-bits 7 --parity even.", file=sys.stderr)


class _Rows:
    """Prints a row for each line, and for what a pause ends, with the seconds since the start."""

    def __init__(self) -> None:
        self.heard = self.unprintable = 0
        self.failure: Exception | None = None
        self._began_at = self._heard_at = time.monotonic()
        self._buffer = b""

    def on_data(self, data: bytes) -> None:
        self.heard += len(data)
        self.unprintable += len(_UNPRINTABLE.findall(data))
        self._heard_at = time.monotonic()
        self._buffer += data
        while (row := _ROW.match(self._buffer, 0, LONGEST_ROW)) or len(self._buffer) >= LONGEST_ROW:
            self._print(row.end() if row else LONGEST_ROW)

    def on_doubt(self) -> None:
        """Nothing is asked, so no exchange can fail."""

    def on_port_lost(self, error: PortError) -> None:
        self.failure = error

    def flush(self, after: float = 0.0) -> None:
        if self._buffer and time.monotonic() >= self._heard_at + after:
            self._print(len(self._buffer))

    def _print(self, length: int) -> None:
        row, self._buffer = self._buffer[:length], self._buffer[length:]
        typed = row.decode("latin-1").encode("unicode_escape").decode().replace("'", "\\x27")
        try:
            print(f"{self._heard_at - self._began_at:8.3f}  '{typed}'", flush=True)
        except OSError as error:  # such as a pipe into `head`, which has had enough
            self.failure = error


async def _listen(port: Port, rows: _Rows, seconds: float | None) -> None:
    port.listeners.append(rows)
    try:
        async with port.turn(Lane.POLL, 0):
            print(f"# Listening on {port.name} at {port.settings}.", file=sys.stderr, flush=True)
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while not rows.failure:
                        await asyncio.sleep(PAUSE / 2)
                        rows.flush(after=PAUSE + port.settings.duration(1))
    finally:
        rows.flush()
        await port.close()
    if rows.failure:
        raise rows.failure
