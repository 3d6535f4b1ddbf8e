"""The streaming beamformer: checks its settings and owns the state."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._compute.tiles import LARGEST
from ._dsp.engines.bursts.engine import Bursts
from ._dsp.engines.constraints import Constraint, Look
from ._dsp.engines.engine import Engine
from ._dsp.engines.narrowband.engine import Narrowband
from ._dsp.engines.paper.engine import Paper
from ._dsp.engines.selection.policies import Listening, MainAntenna, Strongest
from ._dsp.engines.settings import SETTINGS, RobustSettings, changed
from ._dsp.engines.stations.engine import Stations
from ._dsp.engines.stations.plan import Plan
from ._stream import Stream
from ._support import checks
from ._support.types import Array
from .sources import Source


class Beamformer(Stream):
    """Passes what arrives along `steering` and nulls the rest, by set-membership conjugate gradients.

    Args:
        steering: the array's response to the wanted signal; 2 to 64 complex numbers.
        mode: "robust", for real arrays and endless streams, or "paper", for Table 1 of Wang and de Lamare.
        gamma: the gain held in the look direction, w^H steering.
        constraints: further (vector, gain) pairs, each held as w^H vector = gain. Robust mode only.
        follow: move the steering vector with the source that it holds. Robust mode only.

    stations(), strongest(), main_antenna() and bursts() make ones that need no steering vector.

    The threshold, in either mode. Only an output that passes it is learned from. With neither setting it is automatic:
        threshold_snr_db: in dB over the noise in the output, -30 to 90. That is the paper's alpha.
        threshold_db: as a fixed level, 20 log10 |y|.

    Settings of robust mode, all optional:
        update_rate: the updates in a sample of a still scene, 0.0001 to 1. With None (the default) there are
            about 0.00025. A scene that moves gets as many more as it needs.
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

    _mode = "robust"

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
        checked = changed(SETTINGS[mode](), settings)
        if mode == "paper":
            self._start(Paper(look, checked), is_screened=False)
        else:
            self._start(self._around(Narrowband(look, checked, Listening())))
        self.follow = follow

    def _around(self, narrowband: Narrowband) -> Engine:
        return narrowband

    @property
    def _narrowband(self) -> Narrowband | None:
        return self._engine if isinstance(self._engine, Narrowband) else None

    @classmethod
    def _of(cls, engine: Engine) -> Beamformer:
        former = cls.__new__(cls)
        former._start(engine)
        return former

    @classmethod
    def stations(
        cls,
        num_elements: int,
        sample_rate: float,
        *,
        frequency: float | None = None,
        station_width: float | None = None,
        gamma: complex = 1.0,
        **settings: float | None,
    ) -> Beamformer:
        """Cleans a whole band: each station gets its own best weights, and local noise is nulled. See `delay`.

        It takes 2 to 16 antennas with any gains and phases. The `frequency` of the band's middle, in Hz, says how wide
        a station can be, and only what is wider is nulled. `station_width`, in Hz, overrides that. With neither,
        nothing is nulled.
        """
        m = checks.integer("num_elements", num_elements, checks.FEWEST_ELEMENTS, LARGEST)
        plan = Plan.checked(sample_rate, frequency, station_width)
        engine = Stations(Look.checked(np.eye(m)[0], gamma, (), None), changed(RobustSettings(), settings), plan)
        return cls._of(engine)

    @classmethod
    def strongest(cls, num_elements: int, *, gamma: complex = 1.0, **settings: float | None) -> Beamformer:
        """Listens to the strongest source and nulls the others, with no geometry or calibration."""
        return cls._unaimed(Strongest(), num_elements, gamma, settings)

    @classmethod
    def main_antenna(cls, num_elements: int, *, gamma: complex = 1.0, **settings: float | None) -> Beamformer:
        """Puts out channel 0, less what the others hear about as well or better: a noise canceller."""
        return cls._unaimed(MainAntenna(), num_elements, gamma, settings)

    @classmethod
    def bursts(
        cls, num_elements: int, *, gamma: complex = 1.0, constraints: Iterable[Constraint] = (), **settings: Any
    ) -> Beamformer:
        """Gives each burst the array's gain, wherever it comes from, and nulls what is always on. See `delay`.

        `constraints` are further nulls, as (vector, 0) pairs.
        """
        look = Look.checked(np.eye(checks.element_count(num_elements))[0], gamma, constraints, None)
        return cls._of(Bursts(look, changed(RobustSettings(), settings)))

    @classmethod
    def _unaimed(
        cls, listening: Listening, m: int, gamma: complex, settings: dict[str, Any], **more: Any
    ) -> Beamformer:
        m, checked = checks.element_count(m), changed(RobustSettings(), settings)
        former = cls(listening.first_steering(np.ones(m, bool)), gamma=gamma, **more)
        former._start(former._around(Narrowband(former._engine.look, checked, listening)))
        return former

    def process(self, x: ArrayLike) -> Array:
        """Beamform (m, n) complex samples into n complex64 ones, y(i) = w(i-1)^H r(i).

        The output does not depend on how the stream is cut into calls. Where y would not be finite it is 0.
        """
        return self._process(x)[0]

    def _flush(self) -> Array:
        """The last `delay` outputs of a stream that has ended."""
        # The last burst's weights are still to be found, and so are all those of a very short band.
        if self.delay and not (isinstance(self._engine, Bursts) or (self._stations and not self.bound)):
            self.freeze()
        return self.process(np.zeros((len(self.steering), self.delay), np.complex64))

    def steer(self, steering: ArrayLike | None, constraints: Iterable[Constraint] | None = None) -> None:
        """Look along another (m,) vector, keeping what was learned about the interference. Works while frozen too.

        The further constraints stay as they are unless new ones are given. With None for `steering`, only they change.
        """
        if steering is not None or not isinstance(self._engine, Bursts):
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
        if self._narrowband is None:
            raise ValueError('listening to a source needs mode="robust", and is not offered with bursts or stations')
        look, response = self._engine.look, source.steering if isinstance(source, Source) else source
        checked = None if response is None else Look.checked(response, look.gamma, look.constraints, len(look.steering))
        self._narrowband.pick(checked.steering if checked else None)

    def _require_aim(self, what: str) -> None:
        if not self._engine.listening.is_aimed:
            raise ValueError(f"{what} needs a look direction, and this beamformer listens without one")

    def configure(self, **settings: float | None) -> None:
        """Change some of the mode's settings, keeping what was learned."""
        checked: Any = changed(self._engine.settings, settings)
        if checked != self._engine.settings:
            self._engine.configure(checked)

    @property
    def weights(self) -> Array:
        """A copy of the (m,) weights that the next sample will meet; with stations(), (m, cell)."""
        return self._engine.weights.copy()

    @property
    def updates(self) -> int:
        """Since the last reset: the frames checked or learned from; with a threshold, the changes of weights."""
        return self._engine.updates

    @property
    def bound(self) -> float:
        """The output magnitude above which a sample causes an update."""
        return self._engine.bound

    @property
    def follow(self) -> bool:
        """Whether the steering vector moves with the source. Can be assigned."""
        return self._engine.listening.follows

    @follow.setter
    def follow(self, follow: bool) -> None:
        follow = self._checked_follow(follow)
        if self._narrowband:
            self._narrowband.follow(follow)

    def _checked_follow(self, follow: bool) -> bool:
        if follow := checks.flag("follow", follow):
            self._require_aim("follow")
            if self._narrowband is None:
                raise ValueError('follow needs mode="robust"')
        return follow

    @property
    def _stations(self) -> Stations | None:
        return self._engine if isinstance(self._engine, Stations) else None

    @property
    def frequency(self) -> float | None:
        """With stations(), that of the band's middle in Hz. Assign it at a retune; adaptation then starts again."""
        return self._stations.plan.frequency if self._stations else None

    @frequency.setter
    def frequency(self, frequency: float | None) -> None:
        if not (engine := self._stations):
            raise ValueError("only stations() has a frequency; other beamformers are retuned by steer() and restart()")
        if (plan := Plan.checked(engine.plan.sample_rate, frequency, engine.plan.station_width)) != engine.plan:
            engine.tune(plan)
            if not self.frozen:
                self.restart()

    @property
    def mode(self) -> str:
        """Either "robust" or "paper"."""
        return self._mode

    @property
    def settings(self) -> dict[str, float | None]:
        """A copy of the mode's settings, by name."""
        return dataclasses.asdict(self._engine.settings)

    @property
    def steering(self) -> Array:
        """A copy of the (m,) steering vector, as it now looks."""
        return self._engine.look.steering.copy()

    @property
    def gamma(self) -> complex:
        """The gain held in the look direction. Can be assigned."""
        return self._engine.look.gamma

    @gamma.setter
    def gamma(self, gamma: complex) -> None:
        look = self._engine.look
        self._turn(Look.checked(look.steering, gamma, look.constraints, None))

    def _turn(self, look: Look) -> None:
        self._engine.steer(look)
