"""Puts what a running beamformer knows of the scene into reports and warnings."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...beamformer import Beamformer
from ...pattern import scan_angles
from ...sources import Source
from ..aiming.directions import Directions

_SETTLED = 16_384  # samples, before which a miss is not worth a warning
_LONGEST_UNTRIED = 2**28  # samples
_FAR_ABOVE = 20  # degrees
_MOST_SHOWN = 128  # bands
_WORTH_BANDS_DB = 3.0


def listed(source: Source, passed: bool | None, sample_rate: float | None) -> dict[str, Any]:
    """As a status has it."""
    scale = sample_rate or 1.0
    return vars(source) | {
        "frequency": source.frequency * scale,
        "bandwidth": source.bandwidth * scale,
        "passed": passed,
    }


class Monitor:
    def __init__(self, former: Beamformer) -> None:
        self._former, self._tried_at = former, 0  # the time of the review that was last tried in bands

    def scene(self, directions: Directions) -> dict[str, Any]:
        """The part of a status that changes only with a review or a setting."""
        scene = self._former.scene
        heard = scene.sources(directions.geometry)
        return {
            "listen": directions.listen,
            "angle": self.angle(directions),
            "null_angles": np.array(directions.null_angles, float),
            "protected_angles": np.array(directions.protected_angles, float),
            "sources": [listed(source, passed, directions.sample_rate) for source, passed in heard],
            "spectrum_db": scene.spectrum_db(),
            "elevation": directions.elevation,
            "off_target": scene.off_target,
            "moving": scene.moving,
            "undecided": scene.undecided,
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
        if (directions.listen in ("main", "bursts", "stations") and not self._former.follow) or not geometry.has_angles:
            return math.nan
        scan = scan_angles(geometry)
        return float(scan[abs(steering.conj() @ geometry.steering(scan, directions.elevation)).argmax()])

    def warning(self, directions: Directions, settled: int = _SETTLED) -> str | None:
        geometry, scene = directions.geometry, self._former.scene
        if not (scene.reviewed_at >= settled and scene.off_target and scene.sources(geometry)):
            return None
        steering, heard = self._former.steering, [source for source, _ in scene.sources(geometry)]
        if geometry.has_angles:
            angle = self.angle(directions)
            nearest = min(heard, key=lambda source: abs(((source.angle or 0) - angle + 180) % 360 - 180))
            where = f"is at {nearest.angle:.0f} degrees"
            if nearest.elevation is not None and abs(nearest.elevation - directions.elevation) > _FAR_ABOVE:
                where += f" and an elevation of {nearest.elevation:.0f}"
        else:
            nearest = max(heard, key=lambda source: abs(np.vdot(source.steering, steering)))
            match = abs(np.vdot(nearest.steering, steering)) ** 2 / np.vdot(steering, steering).real / len(steering)
            where = f"has a squared correlation of {match:.2f} with the steering vector"
        return (
            f"no source is heard in the look direction. The nearest {where} ({nearest.power_db:.0f} dB), and is "
            "nulled. That is normal if the wanted signal is silent, or under the noise as in GNSS. If it is not, "
            "check the aim, the order of the channels and the calibration"
            + ". If it fades so deeply that it has no direction, listen to the strongest source"
            * scene.moving
        )

    def doubt(self, setting: str, settled: int = _SETTLED) -> str | None:
        """The noise canceller's. `setting` is the name of keep_db."""
        if not (self._former.scene.reviewed_at >= settled and self._former.scene.undecided):
            return None
        return (
            "a source is cancelled that the main antenna does not hear clearly better than the others, so it cannot "
            "be told from noise, and nothing else is heard. That is right for a jammer, as in GNSS. If it is your "
            f"station, move the noise antenna to where it hears less of it, or set {setting} to 0 or less"
        )

    def too_wide(self, directions: Directions, setting: str) -> str | None:
        """Every station's. `setting` is the name of station_width."""
        if not (width := self._former.scene.too_wide * (directions.sample_rate or 0)):
            return None
        return (
            f"something about {width / 1e3:.3g} kHz wide is nulled as noise, and next to nothing else is heard. If it "
            f"is a station, set {setting} to {min(1.1 * width, directions.sample_rate or 0):.0f}"
        )

    def is_trial_due(self) -> bool:
        """Trying subbands costs as much as a review, so it is done ever more seldom."""
        scene, last = self._former.scene, self._tried_at
        if self._former.delay or scene.moving:
            return False
        return scene.reviewed_at < last or scene.reviewed_at >= max(min(16 * last, last + _LONGEST_UNTRIED), _SETTLED)

    def limit_of_bandwidth(self, cure: str, now: bool = False) -> str | None:
        """A notice if a trial is due, and shows that subbands would null clearly deeper."""
        if not (now or self.is_trial_due()):
            return None
        self._tried_at, gain_db = self._former.scene.reviewed_at, self._former.scene.subband_gain_db() or 0
        if gain_db < _WORTH_BANDS_DB:
            return None
        return (
            "the nulls are limited by bandwidth (echoes, unequal channels, or more jammers than antennas): "
            f"weights for each band would gain about {gain_db:.0f} dB. {cure}"
        )
