"""The `mqtt` section."""

from bridge.settings.fields import LOOPBACK, Host, TcpPort, WithPassword


class MqttSettings(WithPassword):
    host: Host = LOOPBACK
    port: TcpPort = 1883
    username: str | None = None
