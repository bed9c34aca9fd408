"""The running bridge: devices and outputs put together, kept alive, reloaded and stopped."""

from bridge.service.service import Service

__all__ = ["Service"]
