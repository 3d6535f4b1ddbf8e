"""Radios as inputs. Each kind is a Link; a Radio drains one, and connects again if it must."""

from .addresses import is_radio
from .link import Wish
from .radio import Radio

__all__ = ["Radio", "Wish", "is_radio"]
