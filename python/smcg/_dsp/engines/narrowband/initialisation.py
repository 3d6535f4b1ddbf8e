"""What a batch estimate hands to the tracker, so that it can take over from the held weights without a jump."""

from __future__ import annotations

import math

import numpy as np

from ...._compute import statistics
from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import Separation, own_levels, spectrum_of
from ..batch.recorder import FRESH_SNIPPETS
from ..constraints import Aim, Look
from ..tracking import combining, forgetting, nulling
from ..tracking.tracker import Tracker

_AT_NOISE = 2.0  # times the weakest eigenvalue
_BANDS, _FEWEST_SPECTRA = 32, 16  # of a spectrum; in each band


def prepare(u: Tracker, sources: Separation, channels: Array, w: Array, combines: bool) -> None:
    """Put the tracker in the state in which it would have arrived at w."""
    s, f, A = u.scalars, u.forgetting, channels @ sources.responses
    heard = A.conj().T @ w
    power = vdot(heard, heard).real
    if not 0 < power < math.inf:
        raise np.linalg.LinAlgError("the weights pass nothing")
    s.combines, s.output_power, s.noise_power = combines, power, sources.powers.min()
    u.v[:], u.h[:], u.R[:], u.trend[:], u.slope[:] = w, A @ heard / power, A @ A.conj().T / power, 0, 0
    s.estimated_power = power
    _balance(u, channels @ sources.levels)
    f.longest = combining.LONGEST_MEMORY if combines else forgetting.LONGEST_MEMORY
    f.seen = f.memory = min(f.memory, f.longest)
    noise_gain, s.input_power = vdot(w, u.noise * w).real, sources.powers.sum()
    if combines:  # along the source, the rest is taken to be noise alone
        by_spectrum = _least_snr(sources, channels.T @ w)
        s.snr, f.seen = max(power / (s.noise_power * noise_gain), by_spectrum, 1.0), 0
        u.R[:] = power * (u.R - (1 - 1 / s.snr) * np.outer(u.h, u.h.conj()))
        u.h[:], u.v[:] = u.h * math.sqrt(power / s.snr), w / math.sqrt(power / s.snr)
    else:
        s.loading, u.expected[:] = nulling.LOADING / noise_gain, u.h
        u.R[:] += np.diag(s.loading * u.noise)
        load_towards(u, w, u.h)


def _least_snr(sources: Separation, w: Array) -> float:
    """From the floor of the output's spectrum. Two channels alone cannot tell a deep fade from a noisy receiver.

    The weakest output shows where a filter has taken the noise away too, and a dip there does not count.
    """
    snippets = sources.training.snippets
    if (spectra := sources.training.samples // _BANDS) < _FEWEST_SPECTRA:
        return 0.0
    both = np.array([w.conj(), sources.filters[sources.powers.argmin()]], np.complex64) @ snippets
    output, weakest = (
        spectrum_of(both[:, k, : snippets.shape[2] // _BANDS * _BANDS].reshape(-1, _BANDS)) for k in range(2)
    )
    floors = output / output.mean() / np.minimum(weakest / weakest.mean(), 1)
    floor = floors.min() * (1 + 2 / math.sqrt(spectra))  # the least of many lies two standard errors low
    return float(1 / (floor + 1e-12))


def load_towards(u: Tracker, w: Array, response: Array) -> None:
    """Quiescent weights for the diagonal loading, as long as the wanted source keeps that response; zeros for none."""
    u.quiescent[:], u.scalars.quiescent_gain = w, abs(vdot(response, w)) ** 2 / vdot(response, response).real


def measure_noise(u: Tracker, sources: Separation, channels: Array, is_calibrated: bool) -> None:
    """In a scene that moves, only single snippets show the noise."""
    covariances = statistics.covariances(sources.training.snippets[-FRESH_SNIPPETS:])
    levels = sources.levels if is_calibrated else np.median([own_levels(each) for each in covariances], axis=0)
    _balance(u, channels @ levels)
    u.scalars.noise_power = max(np.median(np.linalg.eigvalsh(covariances / np.outer(levels, levels))[:, 0]), 0)


def _balance(u: Tracker, levels: Array) -> None:
    u.noise[:] = levels**2
    u.precision[:] = np.divide(1, levels**2, out=np.zeros(len(levels)), where=levels > 0)
    u.whitening[:] = np.diag(u.precision)


def aim(u: Tracker, look: Look, aim: Aim, trust: float, least_match: float = 1.0) -> None:
    """Give it the constraints."""
    s, basis = u.scalars, aim.basis
    s.gamma, s.trust, u.a[:] = look.gamma, trust, look.steering * (u.noise != 0)
    s.least_match = min(trust / 2, least_match)
    if not s.combines:
        u.projector[:] = basis @ np.linalg.inv(basis.conj().T * u.noise @ basis) @ basis.conj().T
        _keep_gain(u, u.h if trust < 1 else u.a)


def _keep_gain(u: Tracker, h: Array) -> None:
    matched = u.projector @ h
    energy, on_quiescent = vdot(h, matched).real, vdot(h, u.quiescent)
    u.h[:], u.P[:], u.slope[:] = h, u.projector - matched[:, None] * matched.conj() / energy, 0
    holds = abs(on_quiescent) ** 2 > nulling.QUIESCENT_HOLDS * u.scalars.quiescent_gain * vdot(h, h).real
    u.to_quiescent[:] = vdot(h, u.v) * (u.quiescent / on_quiescent - matched / energy) if holds else 0


def resume(u: Tracker, w: Array, sources: Separation, channels: Array) -> None:
    """Track on from w after a batch. The wanted source is expected where the quiescent weights have it, if any."""
    if u.scalars.combines:
        return
    A = channels @ sources.responses
    response = A @ (A.conj().T @ u.quiescent) if u.to_quiescent.any() else u.a
    u.expected[:] = response * vdot(response, u.h) / vdot(response, response).real
    u.v[:] = w
    _apply(u, w)


def hears_only_noise(u: Tracker) -> bool:
    """With two channels, what is taken for noise may be the wanted source."""
    s, noise_gain = u.scalars, vdot(u.v, u.noise * u.v).real
    return bool(np.count_nonzero(u.noise) > 2 and s.output_power < _AT_NOISE * s.noise_power * noise_gain)


def turn(u: Tracker, w: Array, look: Look, new: Aim, trust: float) -> None:
    """Aim a tracker that is on, keeping what it knows of the interference."""
    has_moved = not np.array_equal(u.a, look.steering * (u.noise != 0))
    u.quiescent[:] = 0
    if has_moved and not u.scalars.combines:
        u.h[:] = u.expected[:] = look.steering * (u.noise != 0)
    aim(u, look, new, trust)
    if not u.scalars.combines:
        basis = new.basis
        u.v[:] = basis @ np.linalg.solve(basis.conj().T @ u.R @ basis, basis.conj().T @ u.h)
    _apply(u, w)


def _apply(u: Tracker, w: Array) -> None:
    scaled = u.v * np.conj(u.scalars.gamma) / vdot(u.a, u.v)
    if not np.isfinite(scaled).all():
        raise np.linalg.LinAlgError("the weights pass nothing")
    w[:] = scaled
    if not u.scalars.combines:
        u.v[:] = scaled


def wanted_signal(u: Tracker, w: Array) -> Array:
    """The wanted source's response times its amplitude."""
    return u.h / (vdot(w, u.h) or 1) * math.sqrt(u.scalars.output_power)
