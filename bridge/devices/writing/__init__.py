"""The one write path, whichever way a write came in. Each step is a module, and `queueing` leads through them.

checking → queueing → arming (an action) or skipping (a value) → sending → recording
"""

from bridge.devices.writing.arming import Pulse
from bridge.devices.writing.queueing import Writer, Written

__all__ = ["Pulse", "Writer", "Written"]
