"""The Sparkplug B edge node."""

from bridge.sparkplug.output import SparkplugOutput

__all__ = ["SparkplugOutput"]
