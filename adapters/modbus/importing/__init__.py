"""Home Assistant's `modbus:` configuration, as a profile."""

from adapters.modbus.importing.converting import convert

__all__ = ["convert"]
