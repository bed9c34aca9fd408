"""The `web` section."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, SecretStr, model_validator

from bridge.contract import Listed, Switch
from bridge.settings.fields import LOOPBACK, Host, ReadableFile, TcpPort, WithPassword, read_password_file
from bridge.settings.modbus import Network


def _host_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?", name, re.ASCII):
        raise ValueError("expected a host name in ASCII, such as bridge.example.com, with no scheme, port or wildcard")
    return name.lower().rstrip(".")


class WebSettings(WithPassword):
    host: Host = LOOPBACK
    port: TcpPort = 8080
    allowed_hosts: Listed[Annotated[Host, AfterValidator(_host_name)]] = ()
    read_password: SecretStr | None = None
    read_password_file: ReadableFile | None = None
    trusted_proxies: Listed[Network] = ()
    setup: Switch = False

    @model_validator(mode="after")
    def _check_logins(self) -> Self:
        """After it `read_password` holds that password, from either key."""
        reading = self.read_password
        if self.read_password_file:
            if reading:
                raise ValueError("give read_password or read_password_file, not both")
            reading = read_password_file(self.read_password_file)
        if reading and reading == self.password:
            raise ValueError("read_password must differ from password, or whoever may read could write")
        if any(network.prefixlen == 0 for network in self.trusted_proxies):
            raise ValueError("trusted_proxies would log everybody in; name only the proxy's address")
        if self.setup and not (self.password or self.trusted_proxies):
            raise ValueError("setup needs a login: add password, password_file or trusted_proxies")
        return self.model_copy(update={"read_password": reading})
