"""Serves one stream to SDR programs, as if it came from an RTL dongle."""

from .server import DEFAULT_PORT, Server, Tunable

__all__ = ["DEFAULT_PORT", "Server", "Tunable"]
