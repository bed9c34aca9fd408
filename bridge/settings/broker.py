"""The keys that say how to reach an MQTT broker."""

import ssl
from collections.abc import Collection
from contextlib import suppress
from typing import Annotated, Any, ClassVar, NoReturn, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from bridge.contract import Duration, Keyword, Section, Switch
from bridge.listening import endpoint
from bridge.settings.addresses import broker_keys
from bridge.settings.fields import LOOPBACK, ReadableFile, TcpPort, WithPassword

TLS_PORT = 8883

_Line = Annotated[str, AfterValidator(lambda text: text.rstrip("\r\n"))]  # a YAML block ends in a line end


class MqttVersion(Keyword):
    V3 = "3.1.1"
    V5 = "5"


class TlsSettings(Section):
    ca_file: ReadableFile | None = None
    cert_file: ReadableFile | None = None
    key_file: ReadableFile | None = None

    def context(self) -> ssl.SSLContext:
        """From the files as they are now. Raises `ValueError`."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError:
            raise ValueError(f"{self.ca_file} must hold the CA's certificate in PEM format") from None
        if self.ca_file:
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # with it, Python 3.13 refuses most private CAs
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password=_refuse_passphrase)
            except OSError:
                raise ValueError("cert_file and key_file must hold a certificate and its key in PEM format") from None
        return context

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        self.context()
        return self


def _refuse_passphrase() -> NoReturn:
    raise ValueError("the key has a passphrase; remove it with `openssl pkey`")


class BrokerSettings(WithPassword):
    section: ClassVar[str] = "mqtt"  # for messages, and the name of the log

    host: Annotated[str, BeforeValidator(lambda address: broker_keys(address)["host"])] = LOOPBACK
    port: TcpPort = 1883
    username: Annotated[_Line, Field(max_length=1024)] | None = None
    tls: TlsSettings | None = None
    protocol: MqttVersion = MqttVersion.V3
    client_id: Annotated[_Line, Field(max_length=128)] | None = None
    keepalive: Annotated[Duration, Field(ge=1, le=3600)] = 15.0

    @property
    def address(self) -> str:
        return endpoint(self.host, self.port)

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, keys: object, info: ValidationInfo) -> object:
        """`host` may give other keys too. `tls` is a switch or a section, and brings its own default port."""
        if not isinstance(keys, dict):
            return keys
        variables = (info.context or {}).get("variables", ())
        keys = _with_address(keys, {path[1] for path in variables if path[:-1] and path[0] == cls.section})
        tls = _tls_section(keys.get("tls"))
        return keys | {"tls": tls} | ({"port": TLS_PORT} if isinstance(tls, dict) and not keys.get("port") else {})

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        return self


def _with_address(keys: dict[str, Any], overriding: Collection[str]) -> dict[str, Any]:
    """Where the address and a key disagree, the one wins that is `overriding`, as it comes from the environment."""
    try:
        given = broker_keys(keys.get("host"))
    except ValueError:
        return keys  # the key's own check says what is wrong, and where
    for key, value in given.items():
        own = keys.get(key)
        if key == "host" or own in (None, ""):
            continue
        if _tls_section(own) is not None if key == "tls" else str(own).strip() == str(value):
            given[key] = own
        elif (key in overriding) == ("host" in overriding):
            raise ValueError(f"the address in host and the key {key} disagree; keep one of them")
        elif key in overriding:
            given[key] = own
    return keys | given


def _tls_section(tls: object) -> object:
    with suppress(ValidationError):
        return {} if TypeAdapter(Switch).validate_python(tls) else None
    return tls
