"""From angles to the vectors that a Beamformer takes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.types import Array
from ...beamformer import Beamformer
from ...geometry import Geometry
from ...wideband import MOST_SUBBANDS, WidebandBeamformer
from ..engines.constraints import Constraint, first_dependent
from .tuning import Tuning
from .ways import ANGLE, WAYS, Way


def array_from(geometry: Geometry | None, num_elements: int | None, spacing: float = 0.5) -> Geometry:
    """The geometry if there is one, or else the plain case: a ULA."""
    if geometry is None:
        if num_elements is None:
            raise TypeError("give either num_elements or geometry")
        return Geometry.ula(num_elements, spacing)
    if not isinstance(geometry, Geometry):
        raise TypeError(f"geometry must be a smcg.Geometry (in GRC, an Array Geometry's id), not {geometry!r}")
    if num_elements is not None and num_elements != geometry.num_elements:
        raise ValueError(f"geometry has {geometry.num_elements} elements, but num_elements is {num_elements!r}")
    return geometry


@dataclass
class Directions:
    """Where to listen and where not to, checked when made."""

    geometry: Geometry
    angle: float
    null_angles: Iterable[float] = ()
    protected_angles: Iterable[float] = ()
    listen: str = ANGLE.name
    measured: Array | None = None  # a steering vector in place of the geometry's
    subbands: int = 1
    sample_rate: float | None = None  # Hz
    frequency: float | None = None  # at the middle of the band
    elevation: float = 0.0  # of the look direction; the further ones are on the horizon
    station_width: float | None = None  # Hz

    def __post_init__(self) -> None:
        self.angle = checks.angle("angle", self.angle)
        self.elevation = checks.number("elevation", self.elevation, -90, 90, "degrees")
        self.null_angles = checks.angles("null_angles", self.null_angles)
        self.protected_angles = checks.angles("protected_angles", self.protected_angles)
        self.subbands = checks.integer("subbands", self.subbands, 1, MOST_SUBBANDS)
        for name, least in (("sample_rate", 1e-9), ("frequency", 1e3)):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), least, 1e12, "Hz")
        further, m = self.null_angles + self.protected_angles, self.geometry.num_elements
        if not WAYS[checks.choice("listen", self.listen, WAYS)].is_aimed and self.protected_angles:
            raise ValueError('protected_angles need listen="angle"')
        if not self.way.takes_nulls and further:
            raise ValueError('null_angles need listen="angle" or "bursts"')
        if further and not self.geometry.has_angles:
            raise ValueError("null_angles and protected_angles need the array's shape, not a measured steering vector")
        if len(further) >= m:
            raise ValueError(
                f"{m} elements can hold at most {m - 1} null_angles and protected_angles together, "
                f"not {len(further)}; remove some"
            )
        look = self.steering if self.way.is_aimed else np.eye(m)[0]
        if (k := first_dependent(look, list(self.geometry.steering(further).T))) is not None:
            name = "null_angles" if k < len(self.null_angles) else "protected_angles"
            raise ValueError(
                f"{name}: the array cannot tell {further[k]:g} degrees from the directions already held "
                f"({', '.join(f'{held:g}' for held in (self.angle, *further[:k]))}); remove or move it"
            )

    @property
    def way(self) -> Way:
        return WAYS[self.listen]

    @property
    def steering(self) -> Array:
        """With subbands, in the middle one."""
        return (
            self.measured
            if self.measured is not None
            else self._response(self.angle, self.elevation, np.zeros(1))[:, 0]
        )

    @property
    def aim(self) -> Any:
        """What this kind of beamformer takes for its steering."""
        return self.measured if self.measured is not None else self._vector(self.angle, self.elevation)

    def constraints(self, gamma: complex) -> list[Constraint]:
        gains = [(angle, 0j) for angle in self.null_angles] + [(angle, gamma) for angle in self.protected_angles]
        return [(self._vector(angle, 0), gain) for angle, gain in gains]

    def scales(self, frequencies: Array) -> Array:
        """The array's size in wavelengths at these frequencies, in cycles a sample, over the geometry's."""
        centre = self.frequency or self.geometry._frequency
        if self.subbands == 1 or not (centre and self.sample_rate):
            return np.ones(len(frequencies))
        return (centre + self.sample_rate * frequencies) / (self.geometry._frequency or centre)

    def _response(self, angle: float, elevation: float, frequencies: Array) -> Array:
        return np.transpose(
            [self.geometry._scaled(scale).steering(angle, elevation) for scale in self.scales(frequencies)]
        )

    def _vector(self, angle: float, elevation: float) -> Any:
        if self.subbands == 1:
            return self.geometry.steering(angle, elevation)
        return partial(self._response, angle, elevation)

    def retuned(self, tuning: Tuning, former: Beamformer) -> Directions:
        """The same directions at the tuner's present frequency. `former` is steered there."""
        geometry, centre = tuning.geometry(self.geometry), tuning.centre(self.frequency)
        if geometry is self.geometry and centre == self.frequency:
            return self
        directions = replace(self, geometry=geometry, frequency=centre)
        directions.steer(former)
        return directions

    def steer(self, former: Beamformer) -> None:
        if self.way.takes_nulls:
            former.steer(self.aim if self.way.is_aimed else None, self.constraints(former.gamma))

    def beamformer(self, mode: str, gamma: complex, follow: bool, settings: dict[str, Any]) -> Beamformer:
        kind, more = (Beamformer, {}) if self.subbands == 1 else (WidebandBeamformer, {"subbands": self.subbands})
        way, arguments = self.way, {"gamma": gamma, **more, **settings}
        if way.takes_nulls:
            arguments["constraints"] = self.constraints(gamma)
        if way.is_aimed:
            return kind(self.aim, mode=mode, follow=follow, **arguments)
        if mode != "robust":
            raise ValueError(f"listening to {way.text} needs robust mode")
        if way.cleans_band:
            if self.sample_rate is None:
                raise ValueError(f"listening to {way.text} needs the sample_rate")
            arguments |= {name: getattr(self, name) for name in ("sample_rate", "frequency", "station_width")}
        former: Beamformer = getattr(kind, way.maker)(self.geometry.num_elements, **arguments)
        former.follow = follow
        return former
