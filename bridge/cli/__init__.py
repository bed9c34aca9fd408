"""The `pointbridge` command. Each subcommand is a module here."""

import io
import signal
import sys


def main() -> None:
    """Exits with 0 when done, 1 on failure, and 2 on wrong usage or configuration."""
    if sys.argv[1:2] == ["run"]:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])  # a reload waits while the imports below take seconds
    from bridge.cli.app import app
    from bridge.contract import BridgeError
    from bridge.settings import ConfigError

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # JSON and YAML, whatever the locale
    try:
        app(prog_name="pointbridge")
    except BridgeError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
