"""The streaming beamformer: checks its settings and owns the state."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._compute.copying import Copyable
from ._compute.jit import COMPILED, mention_slow_path
from ._compute.primitives import after, streams
from ._compute.tiles import LARGEST
from ._engine import fixed
from ._engine.bursts.mode import Bursts
from ._engine.constraints import Constraint, Look
from ._engine.paper.mode import Paper
from ._engine.robust.listening import Listening, MainAntenna, Strongest
from ._engine.robust.mode import Robust
from ._engine.settings import SETTINGS, RobustSettings, changed
from ._engine.stations.mode import Stations, compile_loops
from ._engine.stations.plan import Plan
from ._support import checks
from ._support.types import Array
from .scene import Scene
from .sources import Source


class Beamformer(Copyable):
    """Passes what arrives along `steering` and nulls the rest, by set-membership conjugate gradients.

    Args:
        steering: the array's response to the wanted signal; 2 to 64 complex numbers.
        mode: "robust", for real arrays and endless streams, or "paper", for Table 1 of Wang and de Lamare.
        gamma: the gain held in the look direction, w^H steering.
        constraints: further (vector, gain) pairs, each held as w^H vector = gain. Robust mode only.
        follow: move the steering vector with the source that it holds. Robust mode only.

    stations(), strongest(), main_antenna() and bursts() make ones that need no steering vector.

    Settings of robust mode, all optional:
        update_rate: the updates in a sample of a still scene, 0.0001 to 1. With None (the default) there are
            about 0.00025. A scene that moves gets as many more as it needs.
        threshold_db: a fixed bound on the output, 20 log10 |y|; only what passes it is learned from (None).
        memory: how many updates are remembered at most, 100 to 1e7 (4000).
        trust: the lowest squared correlation with `steering` at which a source counts as the wanted one,
            0.1 to 1 (0.5). At 1 the steering vector is taken as exact.
        keep_db: main_antenna() keeps what channel 0 hears so many dB louder than every other does, -200 to 200.
            With None (the default) it decides for itself; with 200 it cancels all that the others hear.

    Settings of paper mode, all optional:
        alpha, beta: the bound's scale, 1 to 1e9 (21), and smoothing, 0 to 1 (0.9).
        eta: shortens the CG step, 0 to 0.5 (0.5).
        noise_power: per element, in squared input units; estimated from the stream when None.
        lambda_min, lambda_max: the clip on lambda_1 (0.1, 0.999).

    Use an object from one thread at a time.
    """

    def __init__(
        self,
        steering: ArrayLike,
        mode: str = "robust",
        *,
        gamma: complex = 1.0,
        constraints: Iterable[Constraint] = (),
        follow: bool = False,
        **settings: float | None,
    ) -> None:
        self._mode = checks.choice("mode", mode, SETTINGS)
        look = Look.checked(steering, gamma, constraints, None)
        engine = Robust if mode == "robust" else Paper
        self._engine: Robust | Paper | Bursts | Stations = engine(look, changed(SETTINGS[mode](), settings))
        self.follow = follow
        self._frozen = False
        self._scene: Scene | None = None
        mention_slow_path()
        self._start()

    def _start(self) -> None:
        """Both loops run once on nothing, so that neither is compiled in the middle of a stream."""
        for self._frozen in (True, False):
            self.process(np.empty((len(self._engine.live), 0), np.complex64))

    @classmethod
    def stations(
        cls,
        num_elements: int,
        sample_rate: float,
        *,
        station_width: float | None = None,
        gamma: complex = 1.0,
        **settings: float | None,
    ) -> Beamformer:
        """Cleans a whole band: each station gets its own best weights, and what is wider is nulled. See `delay`.

        It takes 2 to 16 antennas with any gains and phases. `station_width` is that of the widest station, in Hz.
        None suits AM, SSB, Morse and FT8.
        """
        m = checks.integer("num_elements", num_elements, checks.FEWEST_ELEMENTS, LARGEST)
        plan = Plan.checked(sample_rate, station_width)
        return _StationBeamformer(m, gamma, changed(RobustSettings(), settings), plan)

    @classmethod
    def strongest(cls, num_elements: int, *, gamma: complex = 1.0, **settings: float | None) -> Beamformer:
        """Listens to the strongest source and nulls the others, with no geometry or calibration."""
        return cls._unaimed(Strongest(), num_elements, gamma, settings)

    @classmethod
    def main_antenna(cls, num_elements: int, *, gamma: complex = 1.0, **settings: float | None) -> Beamformer:
        """Puts out channel 0, less what the others hear about as well or better: a noise canceller."""
        return cls._unaimed(MainAntenna(), num_elements, gamma, settings)

    @classmethod
    def bursts(cls, num_elements: int, *, gamma: complex = 1.0, **settings: float | None) -> Beamformer:
        """Gives each burst the array's gain, wherever it comes from, and nulls what is always on. See `delay`."""
        return _BurstBeamformer(checks.element_count(num_elements), gamma, changed(RobustSettings(), settings))

    @classmethod
    def _unaimed(
        cls, listening: Listening, m: int, gamma: complex, settings: dict[str, Any], **more: Any
    ) -> Beamformer:
        m, checked = checks.element_count(m), changed(RobustSettings(), settings)
        former = cls(listening.first_steering(m), gamma=gamma, **more)
        former._engine = Robust(former._engine.look, checked, listening)
        former._start()
        return former

    def process(self, x: ArrayLike) -> Array:
        """Beamform (m, n) complex samples into n complex64 ones, y(i) = w(i-1)^H r(i).

        The output does not depend on how the stream is cut into calls. Where y would not be finite it is 0.
        """
        x = checks.samples("x", x, len(self._engine.live))
        if x.dtype != np.complex64 or x.strides[1] != x.itemsize:
            with np.errstate(over="ignore"):
                x = np.ascontiguousarray(x, np.complex64)
        y, rows = np.empty(x.shape[1], np.complex64), streams(x)
        done = self._process_some(rows, y)
        while done < len(y):
            done += self._process_some(after(rows, done), y[done:])
        return y

    def _process_some(self, x: Array, y: Array) -> int:
        """Without checks or copies, until y is full or a review is over; returns how far. x comes from streams()."""
        with contextlib.nullcontext() if COMPILED else np.errstate(all="ignore"):
            return self._run(x, y)

    def _run(self, x: Array, y: Array) -> int:
        if self._frozen:
            return fixed.run(x, self._engine.live, self._engine.weights, y, 0, math.inf)
        return self._engine.run(x, y)

    def steer(self, steering: ArrayLike | None, constraints: Iterable[Constraint] | None = None) -> None:
        """Look along another vector, keeping what was learned about the interference. Works while frozen too.

        The further constraints stay as they are unless new ones are given. With None for `steering`, only they change.
        """
        self._require_aim("steer()")
        look = self._engine.look
        further = look.constraints if constraints is None else constraints
        self._engine.steer(
            Look.checked(look.steering if steering is None else steering, look.gamma, further, len(look.steering))
        )

    def listen_to(self, source: Source | ArrayLike | None) -> None:
        """Follow a source of `scene`, or one with that response. With None, listen again as before.

        It needs no calibration, and works whatever was listened to.
        """
        if not isinstance(self._engine, Robust):
            raise ValueError('listening to a source needs mode="robust", and is not offered with bursts or stations')
        look, response = self._engine.look, source.steering if isinstance(source, Source) else source
        checked = None if response is None else Look.checked(response, look.gamma, look.constraints, len(look.steering))
        self._engine.pick(checked.steering if checked else None)

    def _require_aim(self, what: str) -> None:
        if not self._engine.listening.is_aimed:
            raise ValueError(f"{what} needs a look direction, and this beamformer listens without one")

    def configure(self, **settings: float | None) -> None:
        """Change some of the mode's settings, keeping what was learned."""
        checked: Any = changed(self._engine.settings, settings)
        if checked != self._engine.settings:
            self._engine.configure(checked)
            self._settings_changed()

    def _settings_changed(self) -> None:
        """For a subclass."""

    def freeze(self) -> None:
        """Hold the weights: samples are combined but not learned from."""
        self._frozen = True

    def resume(self) -> None:
        """Adapt again after freeze()."""
        self._frozen = False

    def reset(self) -> None:
        """Forget the stream. The steering that was last given, the constraints, settings and freezing stay."""
        self.restart()

    def restart(self) -> None:
        """reset() for a stream that goes on: samples that are still on their way to the output are kept."""
        self._engine.reset()

    @property
    def scene(self) -> Scene:
        """What it knows of the sources, and whether they move."""
        if self._scene is None or self._scene.version != self._reporter.version:
            self._scene = Scene(self._reporter.account())
        return self._scene

    @property
    def _reporter(self) -> Any:
        """The engine that gives the output."""
        return self._engine

    @property
    def delay(self) -> int:
        """The samples by which the output is late: none, but with stations(), bursts() or subbands."""
        return 0

    @property
    def weights(self) -> Array:
        """A copy of the weights that the next sample will meet."""
        return self._engine.weights.copy()

    @property
    def updates(self) -> int:
        """How many frames it has probed or learned from since the last reset."""
        return self._engine.updates

    @property
    def bound(self) -> float:
        """The output magnitude above which a sample causes an update."""
        return self._engine.bound

    @property
    def dead_channels(self) -> tuple[int, ...]:
        """The channels, counted from 0, that are left out because they have fallen silent."""
        return tuple(k for k, live in enumerate(self._engine.live.tolist()) if not live)

    @property
    def frozen(self) -> bool:
        return self._frozen

    @property
    def follow(self) -> bool:
        """Whether the steering vector moves with the source. Can be assigned."""
        return self._engine.listening.follows

    @follow.setter
    def follow(self, follow: bool) -> None:
        follow = self._checked_follow(follow)
        if isinstance(self._engine, Robust):
            self._engine.follow = follow

    def _checked_follow(self, follow: bool) -> bool:
        if follow := checks.flag("follow", follow):
            self._require_aim("follow")
            if not isinstance(self._engine, Robust):
                raise ValueError('follow needs mode="robust"')
        return follow

    @property
    def mode(self) -> str:
        return self._mode

    @property
    def settings(self) -> dict[str, float | None]:
        return dataclasses.asdict(self._engine.settings)

    @property
    def steering(self) -> Array:
        return self._engine.look.steering.copy()

    @property
    def gamma(self) -> complex:
        """The gain held in the look direction. Can be assigned."""
        return self._engine.look.gamma

    @gamma.setter
    def gamma(self, gamma: complex) -> None:
        look = self._engine.look
        self._engine.steer(Look.checked(look.steering, gamma, look.constraints, None))
        self._settings_changed()


class _BurstBeamformer(Beamformer):
    _engine: Bursts

    def __init__(self, m: int, gamma: complex, settings: RobustSettings) -> None:
        self._engine = Bursts(Look.checked(np.eye(m)[0], gamma, (), None), settings)
        self._mode, self._scene = "robust", None
        mention_slow_path()
        self._start()

    def _run(self, x: Array, y: Array) -> int:
        self._engine.hold(self._frozen)
        return self._engine.run(x, y)

    def reset(self) -> None:
        self._engine, self._scene = Bursts(self._engine.look, self._engine.settings), None

    @property
    def delay(self) -> int:
        return self._engine.delay


class _StationBeamformer(Beamformer):
    _engine: Stations

    def __init__(self, m: int, gamma: complex, settings: RobustSettings, plan: Plan) -> None:
        self._engine = Stations(Look.checked(np.eye(m)[0], gamma, (), None), settings, plan)
        self._mode, self._scene, self._frozen = "robust", None, False
        mention_slow_path()
        compile_loops()

    def _run(self, x: Array, y: Array) -> int:
        self._engine.hold(self._frozen)
        return self._engine.run(x, y)

    def reset(self) -> None:
        self._engine, self._scene = Stations(self._engine.look, self._engine.settings, self._engine.plan), None

    @property
    def delay(self) -> int:
        return self._engine.delay
