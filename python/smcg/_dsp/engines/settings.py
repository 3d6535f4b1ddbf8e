"""The settings of each mode, checked when made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ..._support import checks


@dataclass(frozen=True)
class _Threshold:
    """With neither, the bound is automatic."""

    threshold_db: float | None = None
    threshold_snr_db: float | None = None

    def __post_init__(self) -> None:
        if self.threshold_db is not None:
            checks.number("threshold_db", self.threshold_db, -200, 200, "dB")
        if self.threshold_snr_db is not None:
            checks.number("threshold_snr_db", self.threshold_snr_db, -30, 90, "dB")
            if self.threshold_db is not None:
                raise ValueError("give threshold_db or threshold_snr_db, not both")


@dataclass(frozen=True)
class RobustSettings(_Threshold):
    update_rate: float | None = None
    memory: float = 4000.0
    trust: float = 0.5
    keep_db: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.update_rate is not None:
            checks.number("update_rate", self.update_rate, 1e-4, 1)
        checks.number("memory", self.memory, 100, 1e7, "updates")
        checks.number("trust", self.trust, 0.1, 1)
        if self.keep_db is not None:
            checks.number("keep_db", self.keep_db, -200, 200, "dB")


@dataclass(frozen=True)
class PaperSettings(_Threshold):
    alpha: float = 21.0
    beta: float = 0.9
    eta: float = 0.5
    noise_power: float | None = None
    lambda_min: float = 0.1
    lambda_max: float = 0.999

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("alpha", self.alpha, 1, 1e9)
        checks.number("beta", self.beta, 0, 1)
        checks.number("eta", self.eta, 0, 0.5)
        if self.noise_power is not None:
            checks.number("noise_power", self.noise_power, 1e-30, 1e30)
        checks.number("lambda_max", self.lambda_max, 1e-6, 1)
        checks.number("lambda_min", self.lambda_min, 0, self.lambda_max, "(lambda_max)")


SETTINGS: dict[str, Any] = {"robust": RobustSettings, "paper": PaperSettings}


def require_defaults(settings: RobustSettings, way: str) -> None:
    for name, value in vars(settings).items():
        if value != getattr(RobustSettings, name):
            raise ValueError(f"{name} is not offered with {way}")


def changed(settings: Any, changes: Mapping[str, Any]) -> Any:
    """A checked copy of either mode's settings, with some replaced."""
    known = [field.name for field in fields(settings)]
    for name in changes:
        if name not in known:
            owners = [mode for mode, kind in SETTINGS.items() if hasattr(kind, name)]
            hint = f'it needs mode="{owners[0]}"' if owners else f"its settings are {', '.join(known)}"
            raise TypeError(f"{name} is not a setting of this mode; {hint}")
    is_new = any(changes.get(name) is not None for name in ("threshold_db", "threshold_snr_db"))
    ended = {"threshold_db": None, "threshold_snr_db": None} if is_new else {}  # one threshold takes the other's place
    return replace(settings, **ended | dict(changes))
