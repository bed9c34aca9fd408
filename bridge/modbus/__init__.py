"""The Modbus TCP server."""

from bridge.modbus.output import ModbusOutput

__all__ = ["ModbusOutput"]
