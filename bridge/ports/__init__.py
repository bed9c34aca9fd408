"""Serial ports: opening them, sharing them, and exchanging frames over them."""

from bridge.ports.dialogue import Dialogue
from bridge.ports.opening import PortError, PortInUse
from bridge.ports.port import Port, SamePort
from bridge.ports.trace import TraceEntry, Tracer
from bridge.ports.turns import Lane

__all__ = ["Dialogue", "Lane", "Port", "PortError", "PortInUse", "SamePort", "TraceEntry", "Tracer"]
