"""Element positions and steering vectors.

Positions are (x, y), and an angle t runs anticlockwise from the x axis, so that an element's response is
exp(+j 2 pi ((x cos t + y sin t) cos e + z sin e)), for an elevation e and a height z.
A linear array's angle convention only says along which axis it lies.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ._support import checks
from ._support.types import Array

__all__ = ["CONVENTIONS", "Geometry", "GratingLobeWarning"]

_AXES = {"broadside": (0, 1), "mirrored": (0, -1), "endfire": (1, 0), "paper": (-1, 0)}
CONVENTIONS = tuple(_AXES)
_SPEED_OF_LIGHT = 299_792_458.0
_LARGEST = 1000.0  # wavelengths
_ALIAS = 0.95  # squared correlation from which two directions look the same


class GratingLobeWarning(UserWarning):
    """The elements are so far apart that the array cannot tell some directions from others."""


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """An antenna array. Make one with ula(), uca(), planar() or measured().

    Sizes are in wavelengths, or in metres when `frequency` (the signal's, in Hz) is given.
    """

    _description: str
    _positions: Array | None
    _vector: Array | None = None
    _frequency: float | None = None  # at which the positions hold, if the sizes were given in metres
    _heights: Array | None = None  # if they differ

    @classmethod
    def ula(
        cls, num_elements: int, spacing: float = 0.5, *, frequency: float | None = None, convention: str = "broadside"
    ) -> Geometry:
        """A uniform linear array. With d = spacing, element k responds, by convention:

        "broadside" exp(+j 2 pi d k sin t); "mirrored" (gr-krakensdr v1) exp(-j 2 pi d k sin t);
        "endfire" (pyargus, gr-doa) exp(+j 2 pi d k cos t); "paper" exp(-j 2 pi d k cos t).
        """
        m, d = checks.element_count(num_elements), _size("spacing", spacing, frequency)
        axis = _AXES[checks.choice("convention", convention, _AXES)]
        return cls._placed(f"line of {m}, {d:.3g} wavelengths apart", d * np.outer(np.arange(m), axis), frequency)

    @classmethod
    def uca(
        cls, num_elements: int, radius: float, *, frequency: float | None = None, clockwise: bool = True
    ) -> Geometry:
        """A uniform circular array with element 0 at 0 degrees, numbered clockwise (KrakenSDR) or not (pyargus)."""
        m, r = checks.element_count(num_elements), _size("radius", radius, frequency)
        around = 2 * np.pi * np.arange(m) / m * (-1 if checks.flag("clockwise", clockwise) else 1)
        positions = r * np.stack([np.cos(around), np.sin(around)], axis=1)
        return cls._placed(f"circle of {m}, radius {r:.3g} wavelengths", positions, frequency)

    @classmethod
    def planar(cls, positions: ArrayLike, *, frequency: float | None = None) -> Geometry:
        """Elements anywhere, as a list of (x, y), or of (x, y, height)."""
        xyz = checks.finite_array("positions", positions, float) / _wavelength(frequency)
        if (
            xyz.ndim != 2
            or xyz.shape[1] not in (2, 3)
            or not checks.FEWEST_ELEMENTS <= len(xyz) <= checks.MOST_ELEMENTS
        ):
            raise ValueError(f"positions must be a list of 2 to 64 (x, y) pairs or (x, y, z), not of shape {xyz.shape}")
        if not 1e-3 <= np.ptp(xyz, axis=0).max() <= _LARGEST:
            raise ValueError(f"positions must span 0.001 to {_LARGEST:g} wavelengths; is frequency in Hz?")
        if xyz.shape[1] == 2 or not np.ptp(xyz[:, 2]):
            shape = "line" if np.linalg.matrix_rank(xyz[:, :2] - xyz[0, :2]) < 2 else "plane"
            return cls._placed(f"{len(xyz)} elements in a {shape}", xyz[:, :2], frequency)
        return cls._placed(f"{len(xyz)} elements in space", xyz[:, :2], frequency, xyz[:, 2])

    @classmethod
    def measured(cls, steering: ArrayLike) -> Geometry:
        """An array known only by its response to the wanted signal. It looks there whatever the angle."""
        vector = checks.steering_vector("steering", steering, None)
        return cls(f"measured vector of {len(vector)}", None, vector)

    @classmethod
    def _placed(
        cls, description: str, positions: Array, frequency: float | None, heights: Array | None = None
    ) -> Geometry:
        geometry = cls(description, positions, None, frequency, heights)
        if np.ptp(positions, axis=0).any() and (alias := geometry._first_alias()):
            warnings.warn(
                f"grating lobes: the {description} cannot tell {alias[0]:.0f} from {alias[1]:.0f} degrees, and so "
                "cannot null one while it listens to the other. Move the elements closer together.",
                GratingLobeWarning,
                stacklevel=3,
            )
        return geometry

    def __repr__(self) -> str:
        return self._description

    def __str__(self) -> str:
        """Short enough for a block on GRC's canvas."""
        return self._description.partition(",")[0]

    @property
    def num_elements(self) -> int:
        """m, the number of antennas."""
        return len(self.steering(0))

    @property
    def has_angles(self) -> bool:
        """False for a measured vector."""
        return self._positions is not None

    @property
    def positions(self) -> Array:
        """(m, 2), in wavelengths."""
        if self._positions is None:
            raise ValueError("a measured steering vector has no positions or angles; describe the array's shape")
        return self._positions.copy()

    @property
    def heights(self) -> Array:
        """(m,), in wavelengths; zeros for a flat array."""
        return np.zeros(len(self.positions)) if self._heights is None else self._heights.copy()

    @property
    def elevation_span(self) -> tuple[float, float] | None:
        """The elevations that the array tells apart. A flat one cannot tell up from down, and a level line none."""
        if self._heights is not None:
            return -90.0, 90.0
        return (0.0, 90.0) if self.span == (-180, 180) else None

    @property
    def span(self) -> tuple[float, float]:
        """The angles that the array tells apart: a half circle if its elements are in a line, else -180 to 180."""
        _, extents, axes = np.linalg.svd(self.positions - self.positions.mean(axis=0))
        if extents[1] > 1e-6 * extents[0]:
            return -180.0, 180.0
        along = round(float(np.degrees(np.arctan2(axes[0, 1], axes[0, 0]))), 6)
        first = -(-along % 180) + 0.0
        return first, first + 180

    def steering(self, angle: ArrayLike, elevation: ArrayLike = 0) -> Array:
        """The response to a source at `angle` and `elevation`, in degrees: (m,), or (m, k) for k of either."""
        t, e = (np.radians(checks.finite_array(*each, float)) for each in (("angle", angle), ("elevation", elevation)))
        if abs(e).max(initial=0) > np.pi / 2 or (t.ndim and e.ndim and t.shape != e.shape):
            raise ValueError("elevation must be from -90 to 90 degrees, and one number or one for each angle")
        t, e = np.broadcast_arrays(t, e)
        if self._vector is not None:
            return np.multiply.outer(self._vector, np.ones(t.shape))
        x, y = self.positions.T
        level = (np.multiply.outer(x, np.cos(t)) + np.multiply.outer(y, np.sin(t))) * np.cos(e)
        return np.exp(2j * np.pi * (level + np.multiply.outer(self.heights, np.sin(e))))

    def _scaled(self, factor: float) -> Geometry:
        """The same array at `factor` times the frequency."""
        if self._positions is None:
            return self
        return replace(
            self,
            _positions=factor * self._positions,
            _frequency=self._frequency and factor * self._frequency,
            _heights=None if self._heights is None else factor * self._heights,
        )

    def _first_alias(self) -> tuple[float, float] | None:
        """A look direction, and another at which its delay-and-sum pattern peaks again at full height."""
        low, high = self.span
        looks, scan = np.linspace(low, high, 73), np.linspace(low, high, 2881)
        gain = abs(self.steering(looks).conj().T @ self.steering(scan) / self.num_elements) ** 2
        inner = gain[:, 1:-1]
        elsewhere = abs((scan[1:-1] - looks[:, None] + 180) % 360 - 180) > 1
        peaks = (inner > _ALIAS) & (inner > gain[:, :-2]) & (inner >= gain[:, 2:]) & elsewhere
        pairs = [(float(looks[i]), float(scan[j + 1])) for i, j in np.argwhere(peaks)]
        return min(pairs, key=lambda pair: abs(pair[0] - (low + high) / 2), default=None)


def _wavelength(frequency: float | None) -> float:
    return 1.0 if frequency is None else _SPEED_OF_LIGHT / checks.number("frequency", frequency, 1e3, 1e12, "Hz")


def _size(name: str, value: float, frequency: float | None) -> float:
    wavelength = _wavelength(frequency)
    unit = "wavelengths" if frequency is None else f"metres at a frequency of {frequency:g} Hz"
    return checks.number(name, value, 1e-3 * wavelength, _LARGEST * wavelength, unit) / wavelength
