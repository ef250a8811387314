"""Entering, copying, editing, quoting and rushing an order."""

from adapters.web.pages.order_entry.handlers import routes

__all__ = ["routes"]
