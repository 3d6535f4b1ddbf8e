"""The few operations that exist twice, from whichever version this machine can run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .jit import COMPILED, jit

if COMPILED and not TYPE_CHECKING:
    from . import compiled as _version
    from . import fourier as _fourier
    from . import packing as _packing
else:
    from . import portable as _fourier
    from . import portable as _packing
    from . import portable as _version

streams = _version.streams
streams_in = _version.streams_in
streams_at = _version.streams_at
combine_until = _version.combine_until
read_snapshot = _version.read_snapshot
zero_non_finite = _version.zero_non_finite
inner = _version.inner
assign = _version.assign
add_scaled = _version.add_scaled
multiply = _version.multiply
weigh = _version.weigh
pick = _version.pick
interpolate = _version.interpolate
gather = _version.gather
copy = _version.copy
add_outer = _version.add_outer
pad = _version.pad
correlation = _version.correlation
covariance = _version.covariance
after = _version.after
read_run = _version.read_run
copy_run = _version.copy_run
convolve = _version.convolve
mean_power = _version.mean_power
Packed = _packing.Packed
unpacked = _packing.unpacked
twiddles = _fourier.twiddles
transform = _fourier.transform
add_product = _fourier.add_product
transform_back = _fourier.transform_back


@jit
def power(z: complex) -> float:
    """|z|^2, in double precision."""
    return float(np.float64(z.real) ** 2 + np.float64(z.imag) ** 2)
