"""The GNU Radio blocks."""

import sys

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"smcg.blocks needs GNU Radio 3.10, which {sys.executable} cannot import ({error}). "
        "Run `smcg doctor` to see which Python has it."
    ) from error

from . import _forms  # noqa: F401  (the block descriptions call it)
from .array_source import array_source
from .beamformer import beamformer
from .calibrator import calibrator
from .classic_beamformer import classic_beamformer
from .pattern_display import pattern_display
from .pilot_finder import pilot_finder
from .radio_source import radio_source
from .receiver import receiver
from .recording_source import recording_source
from .rtl_tcp_sink import rtl_tcp_sink
from .separator import separator
from .sinr_meter import sinr_meter

__all__ = [
    "array_source",
    "beamformer",
    "calibrator",
    "classic_beamformer",
    "pattern_display",
    "pilot_finder",
    "radio_source",
    "receiver",
    "recording_source",
    "rtl_tcp_sink",
    "separator",
    "sinr_meter",
]
