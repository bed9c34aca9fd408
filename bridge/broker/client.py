"""A paho client as the settings describe it."""

import ssl
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from bridge.broker.explanations import explain_failure
from bridge.settings.broker import BrokerSettings, MqttVersion

LARGEST_PACKET = 1 << 20  # the rest of a larger one is read and dropped
_LARGEST_READ = 1 << 16

# Mosquitto acknowledges a message beyond its message_size_limit so, against the standard, and paho would hang up.
ReasonCode.names[0x95]["Packet too large"].append(PacketTypes.PUBACK)


class Will(NamedTuple):
    """What the broker publishes, at QoS 1, when a connection ends without a goodbye."""

    topic: str
    payload: bytes
    retain: bool = False


class LoopClient(Client):
    """paho, fit for an event loop. By itself it would hold a message of 256 MB, and not tell why a read failed."""

    read_error: OSError | None = None

    def read(self) -> None:
        """Also what TLS has decrypted already, for which the socket will not wake the loop."""
        self.loop_read()
        while isinstance(sock := self.socket(), ssl.SSLSocket) and sock.pending():
            self.loop_read()

    def send_packets(self, packets: bytes) -> None:
        """Whole packets that need no answer, in order with paho's own. `publish` would make a system call for each."""
        self._packet_queue(0, packets, 0, 0)

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][LARGEST_PACKET:]
        try:
            return super()._sock_recv(min(bufsize, _LARGEST_READ))
        except BlockingIOError:
            raise
        except OSError as error:
            self.read_error = error
            raise


def retained_packet(topic: str, payload: bytes, *, mqtt5: bool) -> bytes:
    """A PUBLISH at QoS 0."""
    name = topic.encode()
    body = b"".join((len(name).to_bytes(2), name, b"\0" * mqtt5, payload))
    head, length = bytearray(b"\x31"), len(body)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    head.append(length)
    return bytes(head) + body


def dial(settings: BrokerSettings, client_id: str, will: Will) -> LoopClient:
    """Blocks until the login has been sent. Raises `ConnectionError`.

    The session is clean, so the broker keeps no command for a later connection.
    """
    client = LoopClient(
        CallbackAPIVersion.VERSION2,
        client_id=client_id,
        protocol=MQTTv5 if settings.protocol is MqttVersion.V5 else MQTTv311,
        reconnect_on_failure=False,
    )
    client.will_set(will.topic, will.payload, qos=1, retain=will.retain)
    if settings.username:
        client.username_pw_set(settings.username, settings.password.get_secret_value() if settings.password else None)
    try:
        if settings.tls:
            client.tls_set_context(settings.tls.context())
        client.connect(settings.host, settings.port, keepalive=round(settings.keepalive))
    except (OSError, ValueError) as error:
        raise ConnectionError(explain_failure(error, settings)) from None
    return client
