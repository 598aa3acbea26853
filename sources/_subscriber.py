"""Reads the messages of another node over ZeroMQ."""

from streamdoa.wire import subscribe

__all__ = ["subscribe"]
