"""The engine for `protocol: modbus`: the bridge as a Modbus master, over RTU or TCP."""

from adapters.modbus.profile import ModbusProfile

__all__ = ["ModbusProfile"]
