"""What a beamformer knows of the scene."""

from __future__ import annotations

import contextlib

import numpy as np

from ._dsp.engines.state_report import StateReport
from ._dsp.scanning.source import Source, described, paused
from ._dsp.separation import spectrum_of, transmitters
from ._support.types import Array
from .geometry import Geometry

__all__ = ["Scene"]

_PASSED = 0.1  # of the power that a matched beam would give
_BINS = 64


class Scene:
    """Read only, and as of one moment: get a new one from Beamformer.scene. Paper mode hears no sources."""

    def __init__(self, report: StateReport) -> None:
        self._report = report
        self._found: tuple[Geometry | None, dict[int, Source]] | None = None

    @property
    def version(self) -> int:
        """Differs from an earlier scene's whenever the answers may."""
        return self._report.version

    @property
    def reviewed_at(self) -> int:
        """When the sources were last listed, in samples since adaptation started."""
        return self._report.estimated_at

    @property
    def moving(self) -> bool:
        """Whether the weights are tracking a change. A source that fades may then be listed as several."""
        return self._report.is_moving

    @property
    def off_target(self) -> bool:
        """Whether there are sources, but none in the look direction."""
        report = self._report
        if report.sources is None or report.hears_target:
            return False
        with np.errstate(all="ignore"):
            return report.listening.is_aimed and bool(transmitters(report.sources))

    @property
    def undecided(self) -> bool:
        """Whether the noise canceller removes something that may be the station, and has nothing else to keep."""
        return self._report.decision is not None and self._report.decision.is_undecided

    @property
    def unchanged_for(self) -> int:
        """For how many samples no change had been seen."""
        return self._report.unchanged_for

    def sources(self, geometry: Geometry | None = None) -> list[tuple[Source, bool]]:
        """Strongest first, each with whether the weights pass it. A geometry gives them their angles."""
        report, look = self._report, self._report.look
        if report.sources is None:
            return []
        responses, w = report.sources.responses, report.weights.reshape(len(report.live), -1)[report.live]
        matched = abs(look.gamma) ** 2 * (abs(responses) ** 2).sum(axis=0) / np.linalg.norm(look.steering) ** 2
        with np.errstate(all="ignore"):
            passed = (abs(w.conj().T @ responses) ** 2).mean(axis=0) > _PASSED * matched
        wanted = report.decision.kept if report.decision and report.decision.kept else [report.wanted]
        if report.outputs:
            wanted, passed = [track.source for track in report.outputs if track], passed & False
        return [(source, bool(passed[k]) or k in wanted) for k, source in self._described(geometry).items()]

    def _described(self, geometry: Geometry | None) -> dict[int, Source]:
        report = self._report
        if not (self._found and self._found[0] is geometry):
            self._found = geometry, {}
            # A wild stream can leave a separation with no valid digit, and a report must not stop the stream.
            with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, ValueError):
                self._found = geometry, described(report.sources, report.live, geometry) if report.sources else {}
        return self._found[1]

    def outputs(self, geometry: Geometry | None = None) -> list[Source | None]:
        """Who is on each output of a Separator; None for a spare one. One that has paused has a `duty` of 0."""
        found = self._described(geometry)
        outputs: list[Source | None] = []
        for track in self._report.outputs:
            if track is None or track.source in found:
                outputs.append(found[track.source or 0] if track else None)
            else:
                outputs.append(paused(track.response, track.peak, track.occupancy, self._report.live, geometry))
        return outputs

    @property
    def covariance(self) -> Array:
        """The mean of r r^H over the samples from which the sources were listed; zeros before that."""
        channels, sources = np.eye(len(self._report.live))[:, self._report.live], self._report.sources
        return channels @ (sources.training.covariance if sources else 0j * channels.T @ channels) @ channels.T

    def spectrum_db(self) -> Array:
        """A channel's power in 64 bins from -0.5 to 0.5 cycles a sample, when the sources were listed; empty before."""
        if (sources := self._report.sources) is None or sources.training.snippets.shape[2] < _BINS:
            return np.empty(0)
        x = sources.training.snippets[-8:]
        runs = x[..., : x.shape[2] // _BINS * _BINS].reshape(-1, _BINS)
        with np.errstate(all="ignore"):
            return np.nan_to_num(10 * np.log10(np.fft.fftshift(spectrum_of(runs)) + 1e-30), posinf=300)
