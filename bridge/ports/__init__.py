"""Serial ports: opening them, sharing them, and exchanging frames over them."""

from bridge.ports.opening import PortError, PortInUse
from bridge.ports.port import Port
from bridge.ports.trace import TraceEntry, Tracer
from bridge.ports.turns import Lane

__all__ = ["Lane", "Port", "PortError", "PortInUse", "TraceEntry", "Tracer"]
