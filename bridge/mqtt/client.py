"""A paho client as the settings describe it, and words for why it could not connect."""

import socket
import ssl
from collections.abc import Callable

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from bridge.mqtt.topics import OFFLINE, Topics
from bridge.settings.mqtt import MqttSettings, MqttVersion

LARGEST_PACKET = 1 << 20  # the rest of a larger one is read and dropped
_LARGEST_READ = 1 << 16

_LOGIN_REFUSED = "the broker refused the login: check mqtt.username and mqtt.password"
_REFUSALS = {
    "Bad user name or password": _LOGIN_REFUSED,
    "Not authorized": _LOGIN_REFUSED,
    "Client identifier not valid": "the broker refused the client id: set mqtt.client_id to one that it takes",
    "Unsupported protocol version": "the broker refused the MQTT version: change mqtt.protocol",
}


class LoopClient(Client):
    """paho, fit for an event loop. By itself it would hold a message of 256 MB, and not tell why a read failed."""

    read_error: OSError | None = None
    before_closing: Callable[[], None] = staticmethod(lambda: None)

    def read(self) -> None:
        """Also what TLS has decrypted already, for which the socket will not wake the loop."""
        self.loop_read()
        while isinstance(sock := self.socket(), ssl.SSLSocket) and sock.pending():
            self.loop_read()

    def hang_up(self) -> None:
        self._sock_close()

    def _sock_close(self) -> None:
        if self.socket():
            self.before_closing()  # not paho's own callback, whose lock is held when another callback hangs up
        super()._sock_close()

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][LARGEST_PACKET:]
        try:
            return super()._sock_recv(min(bufsize, _LARGEST_READ))
        except BlockingIOError:
            raise
        except OSError as error:
            self.read_error = error
            raise


def dial(settings: MqttSettings, topics: Topics) -> LoopClient:
    """Blocks until the login has been sent. Raises `ConnectionError`.

    The session is clean, so the broker keeps no command for a later connection.
    """
    client = LoopClient(
        CallbackAPIVersion.VERSION2,
        client_id=settings.client_id or topics.unique_id(),
        protocol=MQTTv5 if settings.protocol is MqttVersion.V5 else MQTTv311,
        reconnect_on_failure=False,
    )
    client.will_set(topics.availability(), OFFLINE, qos=1, retain=True)
    if settings.username:
        client.username_pw_set(settings.username, settings.password.get_secret_value() if settings.password else None)
    try:
        if settings.tls:
            client.tls_set_context(settings.tls.context())
        client.connect(settings.host, settings.port, keepalive=round(settings.keepalive))
    except (OSError, ValueError) as error:
        raise ConnectionError(explain_failure(error, settings)) from None
    return client


def explain_refusal(reason: ReasonCode) -> str:
    return _REFUSALS.get(str(reason), f"the broker refused the connection: {str(reason).lower()}")


def explain_failure(error: Exception | None, settings: MqttSettings) -> str:
    """For what went wrong before the broker answered the login. Without an error, it just hung up."""
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        return f"the broker's certificate was refused: {cause}. Check mqtt.tls.ca_file, mqtt.host and the clock"
    if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
        cause = str(error.reason).lower().replace("_", " ")
        if any(alert in cause for alert in ("certificate", "unknown ca", "decrypt error")):
            return f"the broker refused the client certificate, or wants one ({cause}): check mqtt.tls.cert_file"
        return f"TLS failed ({cause}): check mqtt.port, and whether the broker wants a client certificate"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "the host name cannot be resolved: check mqtt.host"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused: is the broker running?"
    if isinstance(error, ConnectionError | ssl.SSLEOFError | None):
        doubt = "the port takes TLS, and the broker wants a client certificate" if settings.tls else "it needs mqtt.tls"
        return f"the broker hung up before the login: check mqtt.protocol, and whether {doubt}"
    return getattr(error, "strerror", None) or str(error)
