"""FFTs of many rows in single precision: by FFTW, which comes with GNU Radio, or else by SciPy, which is slower."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
from pathlib import Path
from typing import Any

from .._support.atomic import replacing
from .._support.optional import require
from .._support.types import Array
from .memory import SAMPLE_BYTES, aligned_samples

_FORWARD, _BACKWARD = -1, 1
_MEASURE, _ESTIMATE = 0, 1 << 6
_LONGEST_GUESSED = 2**13  # points. For more, the plan that FFTW guesses takes half as long again as one that it tries


def transform(rows: Array, out: Array, is_inverse: bool = False) -> None:
    """Along the last axis, unscaled. The rows of each are evenly spaced, and start on cache lines."""
    if fftw := _fftw():
        size, strides = rows.shape[-1], (each.strides[-2] // SAMPLE_BYTES for each in (rows, out))
        plan = _plan(fftw[0], rows.size // size, size, *strides, _BACKWARD if is_inverse else _FORWARD)
        fftw[1].fftwf_execute_dft(plan, rows.ctypes.data, out.ctypes.data)
    else:
        fft = require("scipy.fft", "Listening to every station")
        out[:] = fft.ifft(rows, norm="forward") if is_inverse else fft.fft(rows)


def library() -> str:
    return "FFTW" if _fftw() else "SciPy"


@functools.cache
def _fftw() -> tuple[Any, Any] | None:
    """The planner, which is for one thread at a time and so keeps the GIL; and the transforms, which release it."""
    for name in ("libfftw3f.so.3", "libfftw3f.3.dylib"):
        with contextlib.suppress(OSError):
            planner, transforms = ctypes.PyDLL(name), ctypes.CDLL(name)
            number, address = ctypes.c_int, ctypes.c_void_p
            array: list[Any] = [address, address, number, number]
            planner.fftwf_plan_many_dft.argtypes = [number, address, number, *array, *array, number, ctypes.c_uint]
            planner.fftwf_plan_many_dft.restype = planner.fftwf_export_wisdom_to_string.restype = address
            planner.fftwf_free.argtypes = [address]
            transforms.fftwf_execute_dft.argtypes, transforms.fftwf_execute_dft.restype = [address] * 3, None
            return planner, transforms
    return None


@functools.cache
def _plan(planner: Any, count: int, size: int, stride: int, out_stride: int, sign: int) -> int:
    """Plans stay here and not in the objects that use them, so that those can be copied."""
    rows, out = aligned_samples(count, stride), aligned_samples(count, out_stride)
    layout = (rows.ctypes.data, None, 1, stride, out.ctypes.data, None, 1, out_stride)
    plan = functools.partial(planner.fftwf_plan_many_dft, 1, ctypes.byref(ctypes.c_int(size)), count, *layout, sign)
    if size > _LONGEST_GUESSED:
        # What it finds by trying is kept, which saves a second at each start and makes every run give the same digits.
        with contextlib.suppress(OSError, RuntimeError):  # there may be no home, or one that cannot be written
            wisdom = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "smcg", "fftw-wisdom")
            wisdom.parent.mkdir(parents=True, exist_ok=True)
            with replacing(wisdom) as file:
                planner.fftwf_import_wisdom_from_filename(os.fsencode(wisdom))
                measured, text = plan(_MEASURE), planner.fftwf_export_wisdom_to_string()
                file.write(ctypes.string_at(text))
                planner.fftwf_free(text)
            return measured
    return plan(_ESTIMATE)
