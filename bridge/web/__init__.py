"""The page, the HTTP API, the health check and the metrics."""

from bridge.web.output import WebOutput
from bridge.web.setup import Reloadable

__all__ = ["Reloadable", "WebOutput"]
