"""The Simulated Array block."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._dsp.chain.directions import array_from
from .._support import checks
from .._support.types import Array
from ..geometry import Geometry
from ..simulation import Emitter, Simulator
from ._base import Block

_OF_EMITTERS = ("powers_db", "waveforms", "bursts", "moves", "echoes", "fadings", "offsets")


class array_source(Block):
    """One complex stream an element: emitters in white noise. It runs as fast as it can.

    Args:
        num_elements, spacing, geometry: the array, as for the beamformer.
        angles: one for each emitter, in degrees.
        powers_db, waveforms: one for each emitter, or one for all. Waveforms: see smcg.simulation.
        bursts, moves, fadings: likewise; each is None or a pair, as smcg.simulation.Emitter's burst, move and fading.
        echoes: None, or for each emitter a list of (angle, dB, samples late).
        offsets: of their frequencies, in hertz over the sample rate; one for each emitter, or one for all.
        wanted_output: add a last output with the first emitter's clean waveform.
        noise_db, seed, gain_error_db, phase_error_deg, channel_delays, filter_error: as for smcg.simulation.Simulator.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        angles: Iterable[float] = (0.0,),
        powers_db: Iterable[float] | float = 10.0,
        waveforms: Iterable[str] | str = "qpsk",
        *,
        spacing: float = 0.5,
        geometry: Geometry | None = None,
        noise_db: float = 0.0,
        seed: int = 0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        wanted_output: bool = False,
        bursts: Iterable[tuple[int, int] | None] | None = None,
        moves: Iterable[tuple[float, int] | None] | None = None,
        echoes: Iterable[Sequence[tuple[float, float, float]] | None] | None = None,
        channel_delays: Sequence[float] = (),
        filter_error: float = 0.0,
        fadings: Iterable[tuple[float, float] | None] | None = None,
        offsets: Iterable[float] | float = 0.0,
    ) -> None:
        geometry = array_from(geometry, num_elements, spacing)
        super().__init__("smcg_array_source", 0, geometry.num_elements + checks.flag("wanted_output", wanted_output))
        self._simulator = Simulator(
            geometry,
            (),
            noise_db=noise_db,
            seed=seed,
            gain_error_db=gain_error_db,
            phase_error_deg=phase_error_deg,
            channel_delays=channel_delays,
            filter_error=filter_error,
        )
        self._scene: dict[str, Any] = {}
        self.configure(
            angles=angles,
            powers_db=powers_db,
            waveforms=waveforms,
            bursts=bursts,
            moves=moves,
            echoes=echoes,
            fadings=fadings,
            offsets=offsets,
            noise_db=noise_db,
        )

    def configure(self, **changes: Any) -> None:
        """Change the emitters and noise_db, any at once. A bad value raises, and changes nothing."""
        with self._lock:
            scene = self._scene | {name: _listed(value) for name, value in changes.items()}
            if unknown := set(scene) - {"angles", *_OF_EMITTERS, "noise_db"}:
                raise TypeError(f"{unknown.pop()} cannot change; angles, {', '.join(_OF_EMITTERS)} and noise_db can")
            angles = checks.angles("angles", scene["angles"])
            each = {name: _one_each(name, scene[name], len(angles)) for name in _OF_EMITTERS}
            each["echoes"] = [echoes or () for echoes in each["echoes"]]
            noise_db = checks.number("noise_db", scene["noise_db"], -200, 200, "dB")
            self._simulator.set_emitters(map(Emitter, angles, *each.values()))
            self._simulator.set_noise_db(noise_db)
            self._scene = scene

    def try_configure(self, **changes: Any) -> bool:
        """configure(), but a bad value is logged instead of raised. Returns whether the change was made."""
        return self._attempt(self.configure, **changes)

    def set_angles(self, angles: Iterable[float]) -> None:
        """In degrees, one for each emitter."""
        self.configure(angles=angles)

    def set_powers_db(self, powers_db: Iterable[float] | float) -> None:
        """In dB at each element: one for each emitter, or one for all."""
        self.configure(powers_db=powers_db)

    def work(self, input_items: Sequence[Array], output_items: Sequence[Array]) -> int:
        n = len(output_items[0])
        with self._lock:
            x, sent = self._simulator.generate(n)
        for output, samples in zip(output_items, [*x, sent[0] if len(sent) else 0], strict=False):
            output[:] = samples
        return n


def _listed(value: Any) -> Any:
    return list(value) if np.iterable(value) and not isinstance(value, str) else value


def _one_each(name: str, value: Any, count: int) -> list[Any]:
    is_pair = (
        name in ("bursts", "moves", "fadings") and isinstance(value, list) and bool(value) and np.isscalar(value[0])
    )
    values = value if isinstance(value, list) and not is_pair else [value]
    if len(values) not in (1, count):
        raise ValueError(f"{name} must have one value, or one for each of the {count} angles, not {len(values)}")
    return values if len(values) == count else values * count
