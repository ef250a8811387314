"""Uploading a spreadsheet of orders."""

from adapters.web.pages.upload.pages import routes

__all__ = ["routes"]
