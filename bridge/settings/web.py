"""The `web` section."""

import re
from typing import Annotated

from pydantic import AfterValidator

from bridge.contract import Listed
from bridge.settings.fields import LOOPBACK, Host, TcpPort, WithPassword


def _host_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?", name, re.ASCII):
        raise ValueError("expected a host name in ASCII, such as bridge.example.com, with no scheme, port or wildcard")
    return name.lower().rstrip(".")


class WebSettings(WithPassword):
    host: Host = LOOPBACK
    port: TcpPort = 8080
    allowed_hosts: Listed[Annotated[Host, AfterValidator(_host_name)]] = ()
