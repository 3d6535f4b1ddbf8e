"""Linear algebra on the small arrays that memory.padded() makes, from whichever version this machine can run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .jit import COMPILED

if COMPILED and not TYPE_CHECKING:
    from . import padded as _version
else:
    from . import portable as _version

inner = _version.inner
clear = _version.clear
assign = _version.assign
add_scaled = _version.add_scaled
weigh = _version.weigh
multiply = _version.multiply
mix = _version.mix
add_outer_product = _version.add_outer_product
add_diagonal = _version.add_diagonal
weighted_trace = _version.weighted_trace
