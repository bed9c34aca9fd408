"""The `web` section."""

from bridge.settings.fields import LOOPBACK, Host, TcpPort, WithPassword


class WebSettings(WithPassword):
    host: Host = LOOPBACK
    port: TcpPort = 8080
