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
from .pattern_display import pattern_display
from .receiver import receiver
from .recording_source import recording_source
from .separator import separator

__all__ = ["array_source", "beamformer", "calibrator", "pattern_display", "receiver", "recording_source", "separator"]
