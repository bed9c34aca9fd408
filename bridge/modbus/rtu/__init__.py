"""The same units on a serial port, as a Modbus RTU server."""

from bridge.modbus.rtu.server import SerialServer

__all__ = ["SerialServer"]
