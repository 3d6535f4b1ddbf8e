"""Radios as inputs. Each kind is a Link; a Radio drains one, and connects again if it must."""

from .addresses import is_radio
from .link import Setup
from .radio import Radio

__all__ = ["Radio", "Setup", "is_radio"]
