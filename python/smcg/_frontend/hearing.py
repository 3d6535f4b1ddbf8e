"""What a running beamformer hears, for its reports and warnings."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from .._compute.threads import one_blas_thread
from .._engine.banded.aiming import advantage_of_bands
from .._engine.robust.mode import Robust
from ..beamformer import Beamformer
from ..geometry import Geometry
from ..pattern import scan_angles
from ..sources import Source, _described
from ..wideband import WidebandBeamformer
from .directions import Directions

_PASSED = 0.1  # of the power that a matched beam would give
_SETTLED = 16_384  # samples, before which a miss is not worth a warning
_FEWEST_TO_TRY, _LONGEST_UNTRIED = 4096, 2**28  # samples
_MOST_SHOWN = 128  # bands
_WORTH_BANDS = 1.5  # in output power


class Heard(NamedTuple):
    source: Source
    passed: bool


class Hearing:
    """Paper mode makes no reviews, and so hears nothing."""

    def __init__(self, former: Beamformer) -> None:
        self._former, self._engine = former, former._engine if isinstance(former._engine, Robust) else None
        self._bands = former._banded if isinstance(former, WidebandBeamformer) else None
        self._tried_at = 0  # the engine's age at the review that was last tried in bands
        self._listed: tuple[int, Geometry, dict[int, Heard]] | None = None

    @property
    def version(self) -> int:
        """Changes whenever the answers may."""
        return (self._engine.reviews if self._engine else 0) + (self._bands.reviews if self._bands else 0)

    def sources(self, geometry: Geometry) -> list[Heard]:
        """Strongest first."""
        return list(self._by_output(geometry).values())

    def scene(self, directions: Directions) -> dict[str, Any]:
        """The part of a status that changes only with a review or a setting."""
        heard = self.sources(directions.geometry)
        return {
            "listen": directions.listen,
            "angle": self.angle(directions),
            "null_angles": np.array(directions.null_angles, float),
            "protected_angles": np.array(directions.protected_angles, float),
            "sources": [{"angle": s.angle, "power_db": s.power_db, "passed": passed} for s, passed in heard],
            "off_target": self.is_off_target(directions.geometry),
        }

    def weights(self, directions: Directions) -> dict[str, Any]:
        """As a status has them. With subbands, `weights` are the middle band's."""
        w = self._former.weights
        if w.ndim == 1:
            return {"weights": w}
        shown = np.fft.fftshift(np.arange(w.shape[1]))[:: -(-w.shape[1] // _MOST_SHOWN)]
        frequencies = np.fft.fftfreq(w.shape[1])[shown]
        return {
            "weights": w[:, 0],
            "band_weights": w[:, shown].ravel(),
            "band_frequencies": frequencies,
            "band_scales": directions.scales(frequencies),
        }

    def angle(self, directions: Directions) -> float:
        """Where it now looks; NaN if that has no angle."""
        geometry, steering = directions.geometry, self._former.steering
        if directions.listen == "angle" and (not geometry.has_angles or np.array_equal(steering, directions.steering)):
            return directions.angle
        if directions.listen == "main" or not geometry.has_angles:
            return math.nan
        scan = scan_angles(geometry)
        return float(scan[abs(steering.conj() @ geometry.steering(scan)).argmax()])

    def is_off_target(self, geometry: Geometry) -> bool:
        """Whether it hears sources, but none in the look direction."""
        engine = self._engine
        if self._bands and self._bands.hears_target:
            return False
        return bool(engine and engine.listen == "angle" and engine.wanted is None and self._by_output(geometry))

    def warning(self, directions: Directions, settled: int = _SETTLED) -> str | None:
        geometry = directions.geometry
        if not (self.is_off_target(geometry) and self._engine and self._engine.reviewed_at >= settled):
            return None
        steering, heard = self._former.steering, [each.source for each in self.sources(geometry)]
        if geometry.has_angles:
            angle = self.angle(directions)
            nearest = min(heard, key=lambda source: abs(((source.angle or 0) - angle + 180) % 360 - 180))
            where = f"is at {nearest.angle:.0f} degrees"
        else:
            nearest = max(heard, key=lambda source: abs(np.vdot(source.steering, steering)))
            match = abs(np.vdot(nearest.steering, steering)) ** 2 / np.vdot(steering, steering).real / len(steering)
            where = f"has a squared correlation of {match:.2f} with the steering vector"
        return (
            f"no source is heard in the look direction. The nearest {where} ({nearest.power_db:.0f} dB), and is "
            "nulled. That is normal if the wanted signal is silent, or under the noise as in GNSS. If it is not, "
            "check the aim, the order of the channels and the calibration"
        )

    def is_trial_due(self, now: bool = False) -> bool:
        """Trying subbands costs as much as a review, so it is done ever more seldom."""
        engine = self._engine
        if self._bands or not (engine and engine.sources and engine.sources.evidence.samples >= _FEWEST_TO_TRY):
            return False
        at, last = engine.reviewed_at, self._tried_at
        return now or at < last or at >= max(min(16 * last, last + _LONGEST_UNTRIED), _SETTLED)

    def limit_of_bandwidth(self, cure: str, now: bool = False) -> str | None:
        """A notice if a trial is due, and shows that subbands would null clearly deeper."""
        if not ((engine := self._engine) and self.is_trial_due(now)):
            return None
        self._tried_at, advantage = engine.reviewed_at, 1.0
        with np.errstate(all="ignore"), one_blas_thread(), contextlib.suppress(np.linalg.LinAlgError):
            advantage = advantage_of_bands(engine)
        if not _WORTH_BANDS < advantage < math.inf:
            return None
        return (
            "the nulls are limited by bandwidth (echoes, unequal channels, or more jammers than antennas): "
            f"weights for each band would lower the output by {10 * math.log10(advantage):.0f} dB or more. {cure}"
        )

    def _by_output(self, geometry: Geometry) -> dict[int, Heard]:
        engine = self._engine
        if engine is None or engine.sources is None:
            return {}
        if not (self._listed and self._listed[0] == self.version and self._listed[1] is geometry):
            responses, look = engine.sources.responses, engine.look
            heard = {}
            # A wild stream can leave a separation with no valid digit, and a report must not stop the stream.
            with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, ValueError):
                matched = abs(look.gamma) ** 2 * (abs(responses) ** 2).sum(axis=0) / np.linalg.norm(look.steering) ** 2
                w = self._former.weights.reshape(len(engine.live), -1)[engine.live]
                passed = (abs(w.conj().T @ responses) ** 2).mean(axis=0) > _PASSED * matched
                for k, source in _described(engine.sources, engine.live, geometry).items():
                    heard[k] = Heard(source, bool(passed[k]) or k == engine.wanted)
            self._listed = self.version, geometry, heard
        return self._listed[2]
