"""Devices at work: their state, their schedule and the one write path. Outputs reach all of it through the hub."""

from bridge.devices.device import Device, Observer, WriteRecord
from bridge.devices.download import LogDownload
from bridge.devices.hub import Hub
from bridge.devices.output import Output
from bridge.devices.worker import Worker
from bridge.devices.writing import Pulse, Written

__all__ = ["Device", "Hub", "LogDownload", "Observer", "Output", "Pulse", "Worker", "WriteRecord", "Written"]
