"""Mathematics that is written once for one frequency bin, and done in all of them.

    for k in tiles(bins):
        C = at(covariances, k)  # the array's last axis is frequency, so C[i, j] is that entry in many bins

Compiled, a value holds one tile of 16 bins in vector registers. With NumPy alone it holds every bin, and the loop
runs once. Values are never changed in place (no +=), since in NumPy two names may share one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .jit import COMPILED
from .tiles_portable import LARGEST, TILE

if COMPILED and not TYPE_CHECKING:
    from . import tiled_fft as _fft
    from . import tiles_compiled as _version
else:
    from . import tiles_portable as _fft
    from . import tiles_portable as _version

__all__ = ["LARGEST", "TILE"]

tiles = _version.tiles
at = _version.at
at_split = _version.at_split
at_cached = _version.at_cached
at_tile = _version.at_tile
scratch = _version.scratch
neighbours = _version.neighbours
halved = _version.halved
doubled = _version.doubled
store_sum = _version.store_sum
zero = _version.zero
conj = _version.conj
power = _version.power
sqrt = _version.sqrt
where = _version.where
count = _version.count
transform = _fft.transform
FourierTables = _fft.FourierTables
