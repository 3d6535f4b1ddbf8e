"""Puts what a running beamformer knows of the scene into reports and warnings."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._support.vectors import vdot
from ...beamformer import Beamformer
from ...pattern import scan_angles
from ...sources import Source
from ..chain.directions import Directions
from .notices import Trouble

_FAR_ABOVE = 20  # degrees
_MOST_SHOWN = 128  # bands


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
        self._former = former

    def scene(self, directions: Directions) -> dict[str, Any]:
        """The part of a status that changes only with a batch estimate or a setting."""
        scene = self._former.scene
        heard = scene.sources(directions.geometry)
        return {
            "algorithm": self._algorithm(directions),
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

    def _algorithm(self, directions: Directions) -> str:
        """What sets the weights just now."""
        if self._former.mode == "paper":
            return "SM-CG as published"
        if directions.way.parts:
            return f"Weights for each {directions.way.parts}"
        return "SM-CG tracking" if self._former.scene.moving else "Blind separation"

    def _idle(self, spell: Callable[[str], str]) -> str | None:
        former = self._former
        name = next((name for name in ("threshold_db", "threshold_snr_db") if former.settings[name] is not None), None)
        if not name or former.updates or former.frozen:
            return None
        return f"no output has reached the threshold, so nothing is nulled; lower {spell(name)}, or leave it automatic"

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
        if directions.way.is_aimed and (not geometry.has_angles or np.array_equal(steering, directions.steering)):
            return directions.angle
        if not (directions.way.has_beam or self._former.follow) or not geometry.has_angles:
            return math.nan
        scan = scan_angles(geometry)
        return float(scan[abs(steering.conj() @ geometry.steering(scan, directions.elevation)).argmax()])

    def _off_target(self, directions: Directions) -> str | None:
        geometry, scene = directions.geometry, self._former.scene
        if scene.moving or not (scene.off_target and scene.sources(geometry)):
            return None
        steering, heard = self._former.steering, [source for source, _ in scene.sources(geometry)]
        if geometry.has_angles:
            angle = self.angle(directions)
            nearest = min(heard, key=lambda source: abs(((source.angle or 0) - angle + 180) % 360 - 180))
            where = f"is at {nearest.angle:.0f} degrees"
            if nearest.elevation is not None and abs(nearest.elevation - directions.elevation) > _FAR_ABOVE:
                where += f" and an elevation of {nearest.elevation:.0f}"
        else:
            nearest = max(heard, key=lambda source: abs(vdot(source.steering, steering)))
            match = abs(vdot(nearest.steering, steering)) ** 2 / vdot(steering, steering).real / len(steering)
            where = f"has a squared correlation of {match:.2f} with the steering vector"
        return (
            f"no source is heard in the look direction. The nearest {where} ({nearest.power_db:.0f} dB), and is "
            "nulled. That is normal if the wanted signal is silent, or under the noise as in GNSS. If it is your "
            "station, pick it as a source or by its pilot, or check the aim, the channels' order and the calibration"
        )

    def _doubt(self, setting: str) -> str | None:
        """The noise canceller's. `setting` is the name of keep_db."""
        if self._former.scene.moving or not self._former.scene.undecided:
            return None
        return (
            "a source is cancelled that the main antenna does not hear clearly better than the others, so it cannot "
            "be told from noise. That is right for a jammer, as in GNSS. If it is your "
            f"station, move the noise antenna to where it hears less of it, or set {setting} to 0 or less"
        )

    def troubles(self, directions: Directions, spell: Callable[[str], str] = str) -> list[Trouble]:
        """With the scene. While it moves, a batch estimate is too unsure to tell. `spell` gives a setting's name."""
        found = {
            "a source is heard in the look direction again": self._off_target(directions),
            "the noise canceller is no longer in doubt": self._doubt(spell("keep_db")),
            "the threshold has been reached": self._idle(spell),
        }
        return [Trouble(text, cleared) for cleared, text in found.items() if text]
