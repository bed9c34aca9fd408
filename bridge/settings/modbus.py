"""The `modbus` section."""

from collections.abc import Iterator, Mapping

from bridge.contract import Section
from bridge.settings.devices import DeviceConfig
from bridge.settings.fields import LOOPBACK, Host, TcpPort
from bridge.settings.problems import KeyPath


class ModbusSettings(Section):
    host: Host = LOOPBACK
    port: TcpPort = 5020

    def mistakes(self, devices: Mapping[str, DeviceConfig]) -> Iterator[tuple[KeyPath, str]]:
        """What is wrong in the light of the devices, by the path of the key within this section."""
        yield from ()
