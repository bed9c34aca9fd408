"""TCP addresses in messages, and what to do when a server cannot have its own."""

import errno
import socket

from bridge.contract import BridgeError


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def explain_bind_failure(section: str, host: str, port: int, error: OSError) -> BridgeError:
    if error.errno == errno.EADDRINUSE:
        cure = (
            f"the port is taken. Stop the program that has it (`ss -ltnp` names it), or choose another {section} port"
        )
    elif error.errno in (errno.EACCES, errno.EPERM):
        cure = (
            f"permission denied. A port below 1024 needs CAP_NET_BIND_SERVICE: grant that, or choose a {section} port "
            "above 1023 and, in a container, publish it under the number that you want"
        )
    elif error.errno in (errno.EADDRNOTAVAIL, None) or isinstance(error, socket.gaierror):
        cure = f"that is not an address of this machine. Set {section}.host to one that is, or to 0.0.0.0 for all"
    else:
        cure = error.strerror or str(error)
    return BridgeError(f"{section} cannot listen on {host}:{port}: {cure}")
