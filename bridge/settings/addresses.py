"""Hosts and ports as people write them. No message repeats what was written, since it may hold a password."""

import ipaddress
import os
import re
from typing import Any, NamedTuple
from urllib.parse import unquote

from bridge.listening import endpoint

LONGEST_HOST = 253
LONGEST_ADDRESS = 4096

_ADDRESS = re.compile(r"(?:(?P<scheme>[\w+]+):/+)?(?:(?P<login>.*)@)?(?P<place>[^/?]*)/*(?P<rest>.*)", re.DOTALL)
_HOST_AND_PORT = re.compile(r"(?:\[(?P<bracketed>.*)\]|(?P<plain>[^:]*))(?: *: *(?P<port>.*))?", re.DOTALL)
_HOST_NAME = re.compile(r"(?!-)[\w-]{1,63}(\.[\w-]{1,63})*\.?")
_VARIABLE = re.compile(r"\$[{(\w]|\{\{|^%\w+%$")
_WITHOUT_ITS_FOLDER = re.compile(r"(tty[A-Z]+[0-9]+|serial[0-9]|dev/.*|COM[0-9]+:?|\\\\.*)", re.IGNORECASE)

_TLS_BY_SCHEME = dict.fromkeys(("", "mqtt", "tcp"), False) | dict.fromkeys(("mqtts", "ssl", "tls", "mqtt+ssl"), True)
_SERVER_SCHEMES = {"socket": "socket", "tcp": "socket", "raw": "socket", "rfc2217": "rfc2217"}
_A_SERIAL_PORT = "expected a device path, socket://HOST:PORT or rfc2217://HOST:PORT"
NO_VARIABLES = "variables are not expanded here; write the value, or set the key as POINTBRIDGE_SECTION__KEY"


class _Address(NamedTuple):
    scheme: str
    login: str
    host: str
    port: int | None
    rest: str  # a path or a query


def plain_host(raw: object) -> str:
    """A host alone, as a server listens on. Raises `ValueError`, as all here do."""
    address = _parse(raw)
    if address.scheme or address.login or address.port or address.rest:
        raise ValueError("expected a host name or an IP address alone, with no scheme, port or wildcard")
    return address.host


def broker_keys(raw: object) -> dict[str, Any]:
    """The keys that a broker's address gives: `host`, and perhaps `port`, `tls`, `username` and `password`."""
    address = _parse(raw)
    if address.scheme in ("ws", "wss"):
        raise ValueError("WebSockets are not supported; use the broker's MQTT port, as in mqtt://HOST:1883")
    if address.scheme not in _TLS_BY_SCHEME or address.rest:
        raise ValueError("expected HOST, HOST:PORT, mqtt://HOST:PORT or mqtts://HOST:PORT, with nothing after it")
    username, _, password = address.login.partition(":")
    keys = {"host": address.host, "port": address.port, "tls": _TLS_BY_SCHEME[address.scheme]}
    return {key: value for key, value in (keys | _unquoted(username=username, password=password)).items() if value}


def serial_port(text: str) -> str:
    """A path, or a serial server's URL as pyserial wants it."""
    port = text.strip()
    if _VARIABLE.search(port):
        raise ValueError(NO_VARIABLES)
    if port.startswith(("/", "./", "../")) or os.path.lexists(port):
        return port
    port = re.sub(r"^(socket|tcp|rfc2217):(?=\S+:)/*", r"\1://", _without_quotes(port), flags=re.IGNORECASE)
    if _WITHOUT_ITS_FOLDER.fullmatch(port):
        raise ValueError("expected the port's whole path, such as /dev/ttyUSB0; `pointbridge scan` lists them")
    if ":" not in port and not re.fullmatch(r"[0-9. ]*", port):
        return port
    try:
        scheme, login, host, number, rest = _parse(port)
    except ValueError as error:
        raise ValueError(f"{_A_SERIAL_PORT}; {error}") from None
    if login or not number or rest[:1] not in ("", "?") or (scheme and scheme not in _SERVER_SCHEMES):
        raise ValueError(_A_SERIAL_PORT)
    place = endpoint(host, number)
    if not scheme:
        raise ValueError(f"say how the serial server speaks: socket://{place} for raw TCP, or rfc2217://{place}")
    return f"{_SERVER_SCHEMES[scheme]}://{place}{rest}"


def _parse(raw: object) -> _Address:
    if isinstance(raw, list) and len(raw) == 1 and isinstance(raw[0], str):
        raw = f"[{raw[0]}]" if _is_ip(raw[0]) and ":" in raw[0] else raw[0]  # to YAML, [fd00::1] is a list
    parts = _ADDRESS.fullmatch(_without_quotes(raw)) if isinstance(raw, str) and len(raw) <= LONGEST_ADDRESS else None
    if not parts:
        raise ValueError("expected one host name or IP address")
    if _VARIABLE.search(parts["place"]):
        raise ValueError(NO_VARIABLES)
    host, port = _host_and_port(parts["place"])
    return _Address((parts["scheme"] or "").lower(), parts["login"] or "", _checked_host(host), port, parts["rest"])


def _host_and_port(place: str) -> tuple[str, int | None]:
    parts = _HOST_AND_PORT.fullmatch(place)
    if not parts or _is_ip(place):
        return place, None
    port = parts["port"]
    if port is not None and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        raise ValueError("a port is a number from 1 to 65535, and an IPv6 address before it stands in brackets")
    return (parts["bracketed"] or parts["plain"] or "").strip(), int(port) if port else None


def _checked_host(host: str) -> str:
    if _is_ip(host):
        return host
    if re.fullmatch(r"[0-9.]+", host):  # the resolver would take 010 for 8, and 1883 for 0.0.7.91
        raise ValueError("an IP address is four numbers up to 255, without leading zeros")
    if len(host) > LONGEST_HOST or not _HOST_NAME.fullmatch(host):
        raise ValueError("expected one host name or IP address, such as broker.example or 192.0.2.10")
    return host


def _is_ip(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _without_quotes(text: str) -> str:
    """Docker's --env-file leaves them in."""
    return text.strip().strip("\"'")


def _unquoted(**texts: str) -> dict[str, str]:
    try:
        return {key: unquote(text, errors="strict") for key, text in texts.items()}
    except UnicodeDecodeError:
        raise ValueError("in a URL, % starts an escape; give the login as the keys username and password") from None
