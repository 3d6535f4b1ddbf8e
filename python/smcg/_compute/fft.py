"""FFTs of many rows in single precision: by FFTW, which comes with GNU Radio, or else by SciPy, which is slower."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import threading
from pathlib import Path
from typing import Any

from .._support.atomic import replacing
from .._support.optional import require
from .._support.types import Array
from .memory import SAMPLE_BYTES, aligned_samples

_FORWARD, _BACKWARD = -1, 1
_MEASURE, _ESTIMATE = 0, 1 << 6
_LONGEST_GUESSED = 2**13  # points. For more, the plan that FFTW guesses takes half as long again as one that it tries
_planner = threading.Lock()  # it is for one thread at a time


def transform(rows: Array, is_inverse: bool = False) -> None:
    """In place, and unscaled. The rows start on cache lines."""
    if fftw := _fftw():
        with _planner:
            plan = _plan(fftw, rows.shape, rows.strides[0] // SAMPLE_BYTES, _BACKWARD if is_inverse else _FORWARD)
        fftw.fftwf_execute_dft(plan, address := rows.ctypes.data, address)
    else:
        fft = require("scipy.fft", "Listening to every station")
        rows[:] = fft.ifft(rows, norm="forward") if is_inverse else fft.fft(rows)


def library() -> str:
    return "FFTW" if _fftw() else "SciPy"


@functools.cache
def _fftw() -> Any:
    for name in ("libfftw3f.so.3", "libfftw3f.3.dylib"):
        with contextlib.suppress(OSError):
            fftw, number, address = ctypes.CDLL(name), ctypes.c_int, ctypes.c_void_p
            array: list[Any] = [address, address, number, number]
            fftw.fftwf_plan_many_dft.argtypes = [number, address, number, *array, *array, number, ctypes.c_uint]
            fftw.fftwf_plan_many_dft.restype = fftw.fftwf_export_wisdom_to_string.restype = address
            fftw.fftwf_free.argtypes = [address]
            fftw.fftwf_execute_dft.argtypes, fftw.fftwf_execute_dft.restype = [address] * 3, None
            # GNU Radio does this first. If FFTW is used before that, it rejects the plans that GNU Radio has kept.
            with contextlib.suppress(OSError):
                ctypes.CDLL(name.replace("3f", "3f_threads")).fftwf_init_threads()
            return fftw
    return None


@functools.cache
def _plan(fftw: Any, shape: tuple[int, int], stride: int, sign: int) -> int:
    """Plans stay here and not in the objects that use them, so that those can be copied."""
    (count, size), rows = shape, aligned_samples(shape[0], stride)
    layout = (rows.ctypes.data, None, 1, stride) * 2
    plan = functools.partial(fftw.fftwf_plan_many_dft, 1, ctypes.byref(ctypes.c_int(size)), count, *layout, sign)
    if size > _LONGEST_GUESSED:
        # What it finds by trying is kept, which saves a second at each start and makes every run give the same digits.
        with contextlib.suppress(OSError, RuntimeError):  # there may be no home, or one that cannot be written
            wisdom = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "smcg", "fftw-wisdom")
            wisdom.parent.mkdir(parents=True, exist_ok=True)
            with replacing(wisdom) as file:
                fftw.fftwf_import_wisdom_from_filename(os.fsencode(wisdom))
                measured, text = plan(_MEASURE), fftw.fftwf_export_wisdom_to_string()
                file.write(ctypes.string_at(text))
                fftw.fftwf_free(text)
            return measured
    return plan(_ESTIMATE)
