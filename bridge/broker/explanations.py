"""Words for why a broker would not have the bridge, each with its cure."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from bridge.broker.traffic import SMALLEST_LIMIT, NotTaken
from bridge.settings.broker import BrokerSettings

_LOGIN_REFUSED = "the broker refused the login: check {0}.username and {0}.password"
_REFUSALS = {
    "Bad user name or password": _LOGIN_REFUSED,
    "Not authorized": _LOGIN_REFUSED,
    "Client identifier not valid": "the broker refused the client id: set {0}.client_id to one that it takes",
    "Unsupported protocol version": "the broker refused the MQTT version: change {0}.protocol",
    "QoS not supported": "the broker does not allow QoS 1, which the bridge needs: raise its max_qos",
    "Retain not supported": "the broker does not retain messages, which the bridge needs: set its retain_available",
}


def explain_refusal(reason: ReasonCode, settings: BrokerSettings) -> str:
    unexplained = f"the broker refused the connection: {str(reason).lower()}"
    return _REFUSALS.get(str(reason), unexplained).format(settings.section)


def explain_failure(error: Exception | None, settings: BrokerSettings) -> str:
    """For what went wrong before the broker answered the login. Without an error, it just hung up."""
    section = settings.section
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        return (
            f"the broker's certificate was refused: {cause}. Check {section}.tls.ca_file, {section}.host and the clock"
        )
    if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
        cause = str(error.reason).lower().replace("_", " ")
        if any(alert in cause for alert in ("certificate", "unknown ca", "decrypt error")):
            return f"the broker refused the client certificate, or wants one ({cause}): check {section}.tls.cert_file"
        return f"TLS failed ({cause}): check {section}.port, and whether the broker wants a client certificate"
    if isinstance(error, socket.gaierror | UnicodeError):
        return f"the host name cannot be resolved: check {section}.host"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused: is the broker running?"
    if isinstance(error, ConnectionError | ssl.SSLEOFError | None):
        with_tls = "the port takes TLS, and the broker wants a client certificate"
        return (
            f"the broker hung up before the login: check {section}.protocol, and whether "
            f"{with_tls if settings.tls else f'it needs {section}.tls'}. It also does so if it allows no QoS 1 "
            "(max_qos 0) or no retained messages (retain_available false)"
        )
    return getattr(error, "strerror", None) or str(error)


def explain_rejection(topic: str, size: int, reason: ReasonCode) -> NotTaken:
    """For a message that an MQTT 5 broker has answered with an error."""
    if reason == "Not authorized":
        return NotTaken(f"the broker refuses {topic}: not authorized. Allow the topic in its access list", "access")
    refused = f"the broker refuses the {size} bytes on {topic}: {str(reason).lower()}"
    if size >= SMALLEST_LIMIT and str(reason) in ("Packet too large", "Implementation specific error"):
        return NotTaken(f"{refused}. Raise its message_size_limit", "size")
    return NotTaken(refused)


def explain_size(topic: str, size: int, announced_limit: int | None) -> NotTaken:
    limit = f"takes {announced_limit} at most" if announced_limit else "hangs up on large messages"
    return NotTaken(f"{size} bytes for {topic} are not sent: the broker {limit}. Raise its max_packet_size", "size")


def explain_silence(topic: str, size: int) -> NotTaken:
    """For a message that an MQTT 3.1.1 broker has acknowledged, but not handed back to a subscriber."""
    cure = "its access list must allow both writing and reading there"
    if size < SMALLEST_LIMIT:
        return NotTaken(f"the broker drops or refuses {topic}: {cure}", "access")
    return NotTaken(
        f"the broker drops or refuses the {size} bytes on {topic}: {cure}, and its message_size_limit that size"
    )
