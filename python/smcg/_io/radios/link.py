"""What each kind of radio offers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from ..._support import checks
from ..recordings.draining import Arrival

Value = TypeVar("Value")


class Setup(NamedTuple):
    """What the user asks of a radio. None or nothing leaves its own. A tuple has one for all channels, or for each."""

    frequency: float | None = None  # Hz
    sample_rate: float | None = None
    gains: tuple[float, ...] = ()  # dB
    channels: int | None = None
    antennas: tuple[str, ...] = ()  # the ports' names
    bandwidth: float | None = None  # of the analogue filter, Hz
    ppm: float = 0.0  # by which its oscillator is fast
    upconverter: float = 0.0  # Hz that are added before the radio
    settings: tuple[tuple[str, str], ...] = ()  # the driver's

    @classmethod
    def checked(
        cls,
        frequency: float | None,
        sample_rate: float | None,
        gain: float | Sequence[float] | None,
        channels: int | None,
        antenna: str | Sequence[str] | None,
        bandwidth: float | None,
        ppm: float,
        upconverter: float,
        settings: Mapping[str, Any] | None,
    ) -> Setup:
        for name, value in (("frequency", frequency), ("sample_rate", sample_rate), ("bandwidth", bandwidth)):
            if value is not None:
                checks.number(f"the radio's {name}", value, 1, 1e12, "Hz")
        if not isinstance(settings or {}, Mapping):
            raise TypeError(f"settings must be a dict, such as {{'biasT_ctrl': True}}, not {settings!r}")
        names = antenna.split(",") if isinstance(antenna, str) else antenna or ()
        return cls(
            frequency,
            sample_rate,
            checked_gains(gain),
            channels and checks.element_count(channels),
            tuple(str(name).strip() for name in names if name),
            bandwidth,
            checks.number("ppm", ppm, -1000, 1000),
            checks.number("upconverter", upconverter, -1e12, 1e12, "Hz"),
            tuple((str(key), str(v).lower() if isinstance(v, bool) else str(v)) for key, v in (settings or {}).items()),
        )

    def at_the_radio(self, frequency: float) -> float:
        """What it must be told, for that frequency on the air."""
        return (frequency + self.upconverter) / (1 + self.ppm / 1e6)

    def on_the_air(self, frequency: float) -> float:
        return frequency * (1 + self.ppm / 1e6) - self.upconverter


def checked_gains(gain: Any) -> tuple[float, ...]:
    listed = () if gain is None else gain if hasattr(gain, "__len__") and not isinstance(gain, str) else [gain]
    return tuple(checks.number("gain", each, -100, 200, "dB") for each in listed)


def for_each(name: str, values: tuple[Value, ...], channels: int) -> tuple[Value, ...]:
    if len(values) not in (0, 1, channels):
        raise ValueError(f"give one {name} for all channels, or one for each of the {channels}, not {len(values)}")
    return values * channels if len(values) == 1 else values


class Link(Protocol):
    """One connection. Making it raises a ValueError or an OSError that names the cure. Frequencies are the radio's."""

    channels: int
    sample_rate: float
    bandwidth: float  # Hz; 0 if it does not say
    gains: tuple[float, ...]  # dB, as each channel has taken it
    antennas: tuple[str, ...]

    def arrivals(self) -> Iterator[Arrival]:
        """Until the radio hangs up, or has been told to stop. If it falls silent, that is a TimeoutError."""

    def tune(self, frequency: float) -> None:
        """From any thread. The arrivals say when it has happened."""

    def set_gains(self, gains: tuple[float, ...]) -> None:
        """In dB: one for all channels, or one for each."""

    def close(self) -> None:
        """Let go of the radio."""
