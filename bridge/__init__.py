"""pointbridge: serial instruments to MQTT and Modbus TCP, with write-back."""

from importlib.metadata import version

__version__ = version("pointbridge")
