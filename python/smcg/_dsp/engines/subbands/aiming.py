"""What the narrowband mode knows, put to the bands' use: which source is wanted, and its response."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._support.types import Array
from ...._support.vectors import vdot
from ...separation import SAME_SIGNAL
from ..state_report import StateReport
from . import canceller, design
from .design import Components, Target

_ADEQUATE = 1.1  # the narrowband weights' output over the bands', up to which they fit the scene
_SAME_SOURCE = 0.9  # squared correlation
_ROUGHER = 3.0  # times the error that the bands' own fit leaves
_FLAT = 1e-3  # of a vector's energy


class Aims(NamedTuple):
    """w^H vectors[band, :, j] = gains[j]. The first is the look direction."""

    vectors: Array
    gains: Array


class Design(NamedTuple):
    w: Array  # (band, live channel)
    aims: Aims  # with the wanted source's response as it was found
    kept: Array  # the bands where the noise canceller keeps a station
    hears_target: bool = False  # whether some band holds the wanted source, or has no noise to tell it from


def design_for(
    narrowband: StateReport, c: Components | None, levels: Array, aims: Aims, keep_db: float | None
) -> Design:
    """The weights to hold. Before there are any components, they are delay-and-sum."""
    (bands, m, _), gains = aims.vectors.shape, aims.gains
    kept, vectors = np.zeros(bands, bool), aims.vectors / levels[:, None]
    if c is None:
        white = Components.of(np.tile(np.eye(m, dtype=complex), (bands, 1, 1)), np.ones(bands))
        return Design(design.constrained(white, np.zeros((bands, m)), vectors, gains), aims, kept)
    wanted = target(narrowband, c, aims.vectors[..., 0], levels)
    w = design.weights(c, wanted)
    if (decision := narrowband.decision) is not None:
        kept = canceller.kept_bands(c, levels, w, decision, keep_db)
        w = canceller.bridged(
            c, w, kept, design.unit_gain(wanted.narrow, wanted.response)[0] if decision.kept else None
        )
    # One factor for all bands: it holds the gain for the vector as told, and leaves the source's gain flat.
    quiet = 1 / (design.energies(w) * design.energies(wanted.response))
    factor = np.average((w.conj() * vectors[..., 0]).sum(axis=1), weights=quiet)
    vectors[..., 0], w = wanted.response * factor, w * np.conj(gains[0] / factor)
    if len(gains) > 1:
        for j in np.flatnonzero(gains[1:]) + 1:
            further = Target(vectors[..., j], tolerance_of(narrowband), wanted.narrow)
            w = w + np.conj(gains[j]) * design.own_weights(c, further)
        w = design.constrained(c, w, vectors, gains)
    if not np.isfinite((w / levels).astype(np.complex64)).all():
        raise np.linalg.LinAlgError("the weights pass nothing")
    hears_target = design.belief(c, wanted).is_clear or bool((c.heard == m - 1).any())
    return Design(w / levels, Aims(vectors * levels[:, None], gains), kept, hears_target)


def basis(aims: Aims, bands: Array) -> Array:
    """For each of these bands, a basis of the weights that meet all constraints once they meet the first."""
    vectors, gains = aims.vectors[bands], aims.gains
    if len(gains) == 1:
        return np.eye(vectors.shape[1])
    return np.linalg.svd(vectors[..., 1:] - gains[1:] / gains[0] * vectors[..., :1])[0][..., len(gains) - 1 :]


def levels_of(narrowband: StateReport) -> Array:
    return np.ones(narrowband.live.sum()) if narrowband.sources is None else narrowband.sources.levels


def tolerance_of(narrowband: StateReport) -> float:
    """A band has nothing to go by but the response, so it forgives half of what the separation does."""
    return (1 - narrowband.listening.trust(narrowband.trust)) / 2


def is_flat(vectors: Array) -> bool:
    """Whether vectors, (band, channel, ...), are so much the same in all bands that one set of weights can serve."""
    return bool((design.energies(vectors - vectors[0]) < _FLAT * design.energies(vectors)).all())


def target(narrowband: StateReport, c: Components, told: Array, levels: Array) -> Target:
    """The wanted source as the separation has it, if one set of weights fits the scene; or else as the bands do.

    `told` is its response as far as known: (band, live channel).
    """
    narrow = narrowband.weights[narrowband.live] * levels
    own = Target(told / levels, tolerance_of(narrowband), narrow)
    if not narrowband.listening.is_aimed:  # the response is exact, or the separation's already
        return own._replace(is_separated=True, tolerance=0.0 if narrowband.decision else own.tolerance)
    if own.tolerance and _has_reflections(narrowband) and told[0].all():  # a band forgives too little for a room
        told = told * (narrowband.response / told[0])
        own = own._replace(response=told / levels)
    own = design.fitted(c, own)
    if narrowband.is_moving:  # its separation is out of date
        return own
    if not (own.tolerance and narrowband.sources and narrowband.wanted is not None and told[0].all() and is_flat(told)):
        return own
    heard = own._replace(response=told * (narrowband.response / told[0]) / levels, is_separated=True)
    by_bands, by_separation = design.belief(c, own), design.belief(c, heard)
    is_another = _match(own.response[0], heard.response[0]) < _SAME_SOURCE
    if by_bands.is_clear and (is_another or by_separation.error > _ROUGHER * by_bands.error):
        return own
    is_spread = narrowband.sources.coherence[narrowband.wanted].max() > SAME_SIGNAL
    return own if is_spread or _gain_of_bands(c, heard) > _ADEQUATE else heard


def _has_reflections(narrowband: StateReport) -> bool:
    """Whether the wanted source is far from the steering vector, and is no stronger one's residue."""
    sources, k, response = narrowband.sources, narrowband.wanted, narrowband.response
    if sources is None or k is None or response is None or sources.heard == len(response):  # or it may be a mixture
        return False
    is_residue = (sources.coherence[k] > SAME_SIGNAL) & (sources.powers > sources.powers[k])
    return _match(narrowband.look.steering[narrowband.live], response) < _SAME_SOURCE and not is_residue.any()


def _gain_of_bands(c: Components, wanted: Target) -> float:
    narrow, own = design.unit_gain(wanted.narrow, wanted.response), design.own_weights(c, wanted)
    return float(c.output_powers(narrow).sum() / c.output_powers(own).sum())


def _match(a: Array, b: Array) -> float:
    return float(abs(vdot(a, b)) ** 2 / (vdot(a, a) * vdot(b, b)).real)
