"""The Modbus server, over TCP and on a serial port."""

from bridge.modbus.output import ModbusOutput

__all__ = ["ModbusOutput"]
