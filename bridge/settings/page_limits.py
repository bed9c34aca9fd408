"""What a device from the page may be. The page's password must not be a way to the machine's files or to service."""

import os
import re
from collections.abc import Iterator

from bridge.contract import Level
from bridge.contract.fields import fold
from bridge.ports.listing import is_terminal, is_unplugged
from bridge.settings.catalogue import is_profile_path, known_models
from bridge.settings.problems import KeyPath, suggest

_SERVER = re.compile(r"(socket|rfc2217)://([\w.-]+|\[[0-9A-Fa-f:.]+\]):[0-9]{1,5}/?", re.ASCII)


def beyond_limits(keys: object, *, saved_port: object) -> Iterator[tuple[KeyPath, str]]:
    """Looked at before the keys are used for anything. `saved_port` passed once, so it may be away now."""
    if not isinstance(keys, dict):
        return
    model, port = keys.get("model"), keys.get("port")
    if isinstance(model, str) and fold(model) not in map(fold, models := known_models()):
        problem = "only the configuration file can name a path" if is_profile_path(model) else "unknown model"
        yield ("model",), f"{problem}; {suggest(model, models)}"
    if isinstance(port, str) and port and (port != saved_port or "://" in port or os.path.exists(port)):
        yield from ((("port",), problem) for problem in port_mistakes(port))
    if fold(str(keys.get("writes"))) == Level.SERVICE:
        yield ("writes",), "expected none or settings; only the configuration file can give `service`"


def port_mistakes(port: str) -> Iterator[str]:
    if "://" in port:
        if not _SERVER.fullmatch(port):
            yield "expected socket://HOST:PORT or rfc2217://HOST:PORT, with nothing after it"
    elif not (os.path.isabs(port) and (is_terminal(port) or is_unplugged(port))):
        yield "not a serial port; expected one such as /dev/ttyUSB0, socket://HOST:PORT or rfc2217://HOST:PORT"
