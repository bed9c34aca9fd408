"""An LB-706 without the hardware. It has its own tables, so that it cannot agree with a wrong code in the driver's."""

from adapters.lb706.simulator.panel import Lb706Simulator

__all__ = ["Lb706Simulator"]
