"""The output that feeds the history."""

from bridge.recorder.recorder import Recorder

__all__ = ["Recorder"]
