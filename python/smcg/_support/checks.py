"""Argument checks. Each returns the value in its working type, or raises an error that names it and its range."""

from __future__ import annotations

import cmath
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .types import Array

FEWEST_ELEMENTS, MOST_ELEMENTS = 2, 64


def number(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    wanted = f"{name} must be a number from {low:g} to {high:g}{' ' + unit if unit else ''}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(wanted)
    if not low <= float(value) <= high:
        raise ValueError(wanted)
    return float(value)


def integer(name: str, value: Any, low: int, high: int) -> int:
    wanted = f"{name} must be a whole number from {low} to {high}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(wanted)
    if not low <= float(value) <= high or not float(value).is_integer():
        raise ValueError(wanted)
    return int(float(value))


def complex_number(name: str, value: Any) -> complex:
    wanted = f"{name} must be a finite real or complex number, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise TypeError(wanted)
    if not cmath.isfinite(value):
        raise ValueError(wanted)
    return complex(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (numbers.Real, np.bool_)) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def element_count(value: Any) -> int:
    return integer("num_elements", value, FEWEST_ELEMENTS, MOST_ELEMENTS)


def angle(name: str, value: Any) -> float:
    return number(name, value, -360, 360, "degrees")


def angles(name: str, values: Any) -> tuple[float, ...]:
    """A list of angles; a single number counts as a list of one."""
    if isinstance(values, (str, bytes)) or not np.iterable(values):
        values = [values]
    return tuple(angle(f"each of {name}", value) for value in values)


def finite_array(name: str, value: Any, dtype: type) -> Array:
    """A copy of `value`, which the caller may then change freely."""
    try:
        array = np.array(value)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers, with rows of one length") from None
    if array.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        raise TypeError(f"{name} must hold {'' if dtype is complex else 'real '}numbers, not {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array.astype(dtype)


def steering_vector(name: str, value: Any, m: int | None) -> Array:
    vector = finite_array(name, value, complex)
    low, high = (m, m) if m else (FEWEST_ELEMENTS, MOST_ELEMENTS)
    if vector.ndim != 1 or not low <= len(vector) <= high:
        raise ValueError(f"{name} must be a vector of {m or f'{low} to {high}'} elements, not of shape {vector.shape}")
    if not 1e-12 <= abs(vector).max() <= 1e12:
        raise ValueError(f"{name} must not be zero: its largest element must have a magnitude from 1e-12 to 1e+12")
    return vector


def constraint_pairs(value: Any) -> list[tuple[Any, Any]]:
    try:
        return [(vector, gain) for vector, gain in value]
    except (TypeError, ValueError):
        raise TypeError("constraints must be a list of (vector, gain) pairs") from None


def samples(name: str, value: Any, m: int | None) -> Array:
    """(m, n) complex samples, not copied."""
    try:
        x = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have shape ({m or 'm'}, n), but its rows differ in length") from None
    if x.dtype.kind != "c":
        raise TypeError(f"{name} must hold complex samples (dtype complex64 or complex128), not {x.dtype}")
    if x.ndim != 2 or not (len(x) == m if m else FEWEST_ELEMENTS <= len(x) <= MOST_ELEMENTS):
        rows = m or f"{FEWEST_ELEMENTS} to {MOST_ELEMENTS}"
        raise ValueError(f"{name} must have shape ({rows}, n), one row an element, not {x.shape}")
    return x
