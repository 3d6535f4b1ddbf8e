"""Real array recordings. They are other people's data, and lie beside the checkout where they are at hand."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenes import Array
from smcg import Beamformer, Calibration, CalibrationError, Geometry
from smcg.pattern import scan_angles, spatial_spectrum_db
from smcg.simulation import sinr_db

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "recordings"
TRAINING_SYMBOLS, USRP_LINE = 685, Geometry.ula(4, 0.458)


class Case(NamedTuple):
    x: Array
    steering: Array
    wanted: Array  # the end of what should come out


def transmitters(name: str) -> list[Case]:
    data = np.load(FOLDER / f"{name}.npz")
    x, sent = data["x"], data["sent"]
    responses = x[:, :TRAINING_SYMBOLS] @ np.linalg.pinv(sent[:, :TRAINING_SYMBOLS])
    return [Case(x, response, symbols[-2000:]) for response, symbols in zip(responses.T, sent, strict=True)]


def usrp_captures() -> Iterator[tuple[Array | None, float]]:
    """Each capture, calibrated on its own reference burst (None if that is refused), and its true angle."""
    data = np.load(FOLDER / "usrp4_outdoor.npz")
    for burst, target, angle in zip(data["reference"], data["target"], data["angle"], strict=True):
        try:
            x = Calibration.measure(burst).apply(target)
        except CalibrationError:
            yield None, angle
        else:
            yield x / x.std(), angle


def jammed_captures() -> list[Case]:
    """A capture under another, 20 dB stronger and moved in frequency, or the two tones would be one source."""
    usable, cases = [(x, angle) for x, angle in usrp_captures() if x is not None], []
    apart = [pair for pair in itertools.permutations(usable, 2) if abs(pair[0][1] - pair[1][1]) >= 35]
    for (x, angle), (jammer, _) in apart[:: len(apart) // 200]:
        tone, n = np.linalg.eigh(x @ x.conj().T)[1][:, -1].conj() @ x, x.shape[1]
        cases.append(Case(x + 10 * jammer * np.exp(0.3j * np.arange(n)), USRP_LINE.steering(angle), tone[n // 2 :]))
    return cases


def score(case: Case, y: Array) -> float:
    return sinr_db(y[-len(case.wanted) :], case.wanted)


def mvdr(case: Case, loading: float) -> Array:
    R = np.cov(case.x[:, : -len(case.wanted)])
    return np.linalg.solve(R + loading * R.diagonal().real.mean() * np.eye(len(R)), case.steering).conj() @ case.x


def at_hand() -> bool:
    if not FOLDER.is_dir():
        print(f"Skipped: needs the recordings in {FOLDER}, which are not part of the repository.", file=sys.stderr)
    return FOLDER.is_dir()


def recordings() -> Iterator[list[str]]:
    """SINR in dB, on real arrays"""
    if not at_hand():
        return
    yield ["Recording", "gr-smcg", "MVDR at its best loading", "Delay-and-sum"]
    for name, cases in {
        "16 antennas, 6 QPSK transmitters": transmitters("hhi16_time_qpsk"),
        "The same with OFDM": transmitters("hhi16_ofdm_qpsk"),
        "4 USRPs outdoors, jammer 20 dB stronger": jammed_captures(),
    }.items():
        ours = np.mean([score(case, Beamformer(case.steering).process(case.x)) for case in cases])
        tuned = max(np.mean([score(case, mvdr(case, d)) for case in cases]) for d in np.geomspace(1e-5, 1, 21))
        plain = np.mean([score(case, case.steering.conj() @ case.x) for case in cases])
        yield [name, f"{ours:.1f}", f"{tuned:.1f}", f"{plain:.1f}"]


def bearings() -> Iterator[list[str]]:
    """The spatial spectrum's peak after calibration, on the USRP captures"""
    if not at_hand():
        return
    scan = scan_angles(USRP_LINE)
    errors = [
        np.inf if x is None else abs(scan[spatial_spectrum_db(USRP_LINE, x @ x.conj().T, scan).argmax()] - angle)
        for x, angle in usrp_captures()
    ]
    yield ["Captures", "References refused", "Median error, degrees"]
    yield [str(len(errors)), str(np.isinf(errors).sum()), f"{np.median(errors):.2f}"]
