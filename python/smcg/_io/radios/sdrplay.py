"""An RSPduo's gain. Its driver takes two reductions, and adds a plain gain to them as if they were gains."""

from __future__ import annotations

from ..._support import checks

NAMES = {"IFGR", "RFGR"}
_LEAST_IF, _MOST_IF = 20, 59  # dB of reduction
_MOST_GAIN = 57  # with no reduction; at 0 the IF's is used up, and the LNA's first three steps
_LNA_REDUCTIONS = (  # dB in each state, under so many MHz (SDRplay's API specification, chapter 5)
    (60, (0, 6, 12, 18, 37, 42, 61)),
    (420, (0, 6, 12, 18, 20, 26, 32, 38, 57, 62)),
    (1000, (0, 7, 13, 19, 20, 27, 33, 39, 45, 64)),
    (float("inf"), (0, 6, 12, 20, 26, 32, 38, 43, 62)),
)


def reductions(gain: float, frequency: float) -> dict[str, int]:
    """The LNA takes a third, against overload, or more where the IF cannot take the rest."""
    steps, total = _steps(frequency), _MOST_GAIN - checks.number("an RSPduo's gain", gain, -43, _MOST_GAIN, "dB")
    fitting = [step for step in steps if 0 <= total - step <= _MOST_IF - _LEAST_IF]
    lna = min(fitting, key=lambda step: abs(step - total / 3))
    return {"IFGR": _LEAST_IF + round(total - lna), "RFGR": steps.index(lna)}


def gain_of(taken: dict[str, float], frequency: float) -> float:
    steps = _steps(frequency)
    return _MOST_GAIN - (taken["IFGR"] - _LEAST_IF) - steps[min(int(taken["RFGR"]), len(steps) - 1)]


def _steps(frequency: float) -> tuple[int, ...]:
    return next(steps for highest, steps in _LNA_REDUCTIONS if frequency < 1e6 * highest)
