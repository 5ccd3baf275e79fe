"""The live page. Its routes under /page/ serve its own script alone, and may change with it."""

from monitor.service.page.routes import LivePage

__all__ = ["LivePage"]
