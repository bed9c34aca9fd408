"""Devices at work: their state, their schedule and the one write path. Outputs reach all of it through the hub."""

from bridge.devices.device import Device, Observer, WriteRecord
from bridge.devices.download import LogDownload
from bridge.devices.hub import Hub
from bridge.devices.output import Output
from bridge.devices.worker import Worker
from bridge.devices.writer import Written
from bridge.devices.writer import skipping as repeats  # noqa: F401 (its name in 0.1.0)
from bridge.devices.writer.arming import Pulse

__all__ = ["Device", "Hub", "LogDownload", "Observer", "Output", "Pulse", "Worker", "WriteRecord", "Written"]
