"""The live view: a page for a browser, and the server behind it."""

from .sink import WebView

__all__ = ["WebView"]
