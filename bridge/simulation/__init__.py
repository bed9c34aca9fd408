"""Simulated instruments on real pseudo-terminals and TCP ports, with the faults of real lines."""

from bridge.simulation.faults import Fault, RandomFaults
from bridge.simulation.hosts import SimulatedPort, SimulatedServer, SimulatedTerminal
from bridge.simulation.replay import Replay

__all__ = ["Fault", "RandomFaults", "Replay", "SimulatedPort", "SimulatedServer", "SimulatedTerminal"]
