"""The page, the HTTP API, the health check and the metrics."""

from bridge.web.output import WebOutput

__all__ = ["WebOutput"]
