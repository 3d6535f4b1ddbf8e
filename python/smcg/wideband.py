"""The streaming beamformer with weights for each band of frequencies."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike

from ._dsp.engines.constraints import Look
from ._dsp.engines.engine import Engine
from ._dsp.engines.narrowband.engine import Narrowband
from ._dsp.engines.selection.policies import Listening
from ._dsp.engines.subbands.aiming import Aims
from ._dsp.engines.subbands.engine import Subbands, state_bytes
from ._support import checks
from ._support.types import Array
from .beamformer import Beamformer
from .sources import Source

__all__ = ["WidebandBeamformer"]

_Response = Union[ArrayLike, Callable[[Array], ArrayLike]]  # noqa: UP007 (an alias is evaluated, on NumPy 1 too)
_SUBBANDS, MOST_SUBBANDS, _MOST_BYTES = 128, 4096, 2**30


class WidebandBeamformer(Beamformer):
    """A Beamformer with weights for each of `subbands` bands, whose output is `delay` samples late.

    It nulls what one weight a channel cannot: jammers with echoes, channels that differ in delay or in their filters,
    and more narrow jammers than there are antennas.

    Args:
        steering: one vector for the whole band, or a function from k frequencies, in cycles a sample from -0.5 to 0.5,
            to (m, k) responses. The vector of a constraint may be such a function too.
        subbands: 2 to 4096, as long as the state stays under 1 GiB: about 200 m^2 bytes a band.

    The other arguments, and the methods, are those of Beamformer. The mode must be "robust".
    strongest() and main_antenna() take `subbands` as a keyword.
    """

    _engine: Subbands
    _unpicked: Array | None = None  # the steering before listen_to()

    def __init__(
        self,
        steering: _Response,
        subbands: int = _SUBBANDS,
        *,
        mode: str = "robust",
        gamma: complex = 1.0,
        constraints: Iterable[tuple[_Response, complex]] = (),
        follow: bool = False,
        **settings: float | None,
    ) -> None:
        if mode != "robust":
            raise ValueError(f'subbands need mode="robust", not {mode!r}')
        self._frequencies = np.fft.fftfreq(checks.integer("subbands", subbands, 2, MOST_SUBBANDS))
        self._told, self._further = self._in_bands("steering", steering, None), []
        bands, m = self._told.shape
        if state_bytes(m, bands) > _MOST_BYTES:
            most = max(k for k in range(2, bands) if state_bytes(m, k) <= _MOST_BYTES)
            raise ValueError(f"{bands} subbands of {m} elements would take over 1 GiB; give at most {most} subbands")
        self._further = self._constraints_in_bands(constraints)
        at_centre = [(vectors[0], gain) for vectors, gain in self._further]
        super().__init__(self._told[0], mode, gamma=gamma, constraints=at_centre, follow=follow, **settings)

    @classmethod
    def _unaimed(
        cls, listening: Listening, m: int, gamma: complex, settings: dict[str, Any], **more: Any
    ) -> Beamformer:
        return super()._unaimed(listening, m, gamma, settings, subbands=settings.pop("subbands", _SUBBANDS))

    @classmethod
    def stations(cls, num_elements: int, sample_rate: float, **settings: Any) -> Beamformer:
        """Not offered with subbands; it raises a ValueError."""
        raise ValueError("every station takes no subbands, as it has far finer ones of its own")

    @classmethod
    def bursts(cls, num_elements: int, **settings: Any) -> Beamformer:
        """Not offered with subbands; it raises a ValueError."""
        raise ValueError("bursts are not offered with subbands: a burst is too short to learn weights for each band")

    def listen_to(self, source: Source | ArrayLike | None) -> None:
        """As for a Beamformer. One (m,) response serves all bands."""
        super().listen_to(source)
        if source is not None:
            self._unpicked = self._told if self._unpicked is None else self._unpicked
            self._told = np.tile(self.steering, (len(self._frequencies), 1))
        elif self._unpicked is not None:
            self._told, self._unpicked = self._unpicked, None
        self._engine.aim(self._aims(self.gamma))

    def _in_bands(self, name: str, response: _Response, m: int | None) -> Array:
        """(band, channel)."""
        frequencies = self._frequencies
        if not callable(response):
            return np.tile(checks.steering_vector(name, response, m), (len(frequencies), 1))
        columns = checks.finite_array(name, response(frequencies.copy()), complex)
        if columns.shape[1:] != frequencies.shape:
            raise ValueError(f"{name} must return shape (m, k) for k = {len(frequencies)}, not {columns.shape}")
        peaks = abs(columns).max(axis=0, initial=0)
        for k in (peaks.argmin(), peaks.argmax()):
            checks.steering_vector(f"{name} at a frequency of {frequencies[k]:g}", columns[:, k], m)
        return np.ascontiguousarray(columns.T)

    def _constraints_in_bands(self, constraints: Any) -> list[tuple[Array, complex]]:
        return [
            (self._in_bands(f"the vector of constraints[{k}]", vector, self._told.shape[1]), gain)
            for k, (vector, gain) in enumerate(checks.constraint_pairs(constraints))
        ]

    def _aims(self, gamma: complex) -> Aims:
        gains = np.array([1, *(gain / gamma for _, gain in self._further)], complex)
        return Aims(np.stack([self._told, *(vectors for vectors, _ in self._further)], axis=2), gains)

    def _around(self, narrowband: Narrowband) -> Engine:
        return Subbands(narrowband, self._aims(narrowband.look.gamma))

    @property
    def _narrowband(self) -> Narrowband:
        return self._engine.narrowband

    def _turn(self, look: Look) -> None:
        super()._turn(look)
        self._engine.aim(self._aims(look.gamma))

    def steer(self, steering: _Response | None, constraints: Iterable[tuple[_Response, complex]] | None = None) -> None:
        """As for a Beamformer. Each vector is (m,), or a function from k frequencies to (m, k) responses."""
        told = self._engine.steering if steering is None else self._in_bands("steering", steering, self._told.shape[1])
        further = self._further if constraints is None else self._constraints_in_bands(constraints)
        super().steer(told[0], [(vectors[0], gain) for vectors, gain in further])
        self._told, self._further = told, further
        if steering is not None and self._unpicked is not None:
            self._unpicked = told
        self._engine.aim(self._aims(self.gamma))

    @property
    def frequencies(self) -> Array:
        """The centre of each band, in cycles a sample, in the order of numpy.fft.fftfreq."""
        return self._frequencies.copy()

    @property
    def weights(self) -> Array:
        """A copy of the weights: (m, subbands), with a column for each of `frequencies`."""
        return self._engine.weights.copy()

    @property
    def updates(self) -> int:
        """How many samples have been learned from since the last reset."""
        return self._engine.updates
