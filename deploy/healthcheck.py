"""The container's health check: waits for one of the bridge's watchdog messages.

The bridge sends them exactly while /healthz would pass, and they need no web section, port or configuration file.
"""

import os
import socket
import sys


def main() -> None:
    patience = int(os.environ["WATCHDOG_USEC"]) / 1e6
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind(os.environ["NOTIFY_SOCKET"].replace("@", "\0", 1))
        channel.settimeout(patience)
        try:
            while channel.recv(64) != b"WATCHDOG=1":
                pass
        except TimeoutError:
            sys.exit(f"the bridge has not reported itself healthy for {patience:g} s; see its log")


if __name__ == "__main__":
    main()
