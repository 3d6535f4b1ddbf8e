"""The SM-CG Beamformer block."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt

from .._compute.primitives import after
from .._dsp.chain.directions import Directions, array_from
from .._dsp.chain.ways import ANGLE
from .._dsp.engines.settings import SETTINGS, changed, require_defaults
from .._dsp.reports.monitor import Monitor
from .._dsp.reports.notices import Trouble
from .._support import checks
from .._support.types import Array
from ..beamformer import Beamformer
from ..geometry import Geometry
from ._combiner import STATUS, Combiner
from ._gateway import collect_garbage_once
from ._reports import Reporter
from ._tail import Tail

_WEIGHTS, _BLOCK = pmt.intern("weights"), pmt.intern("block")
_DIRECTIONS = ("geometry", "angle", "elevation", "null_angles", "protected_angles")
_BAND = ("sample_rate", "frequency", "station_width")
_LABELS = {"frequency": "Centre Frequency (frequency)", "station_width": "Widest Station (station_width)"}


class beamformer(Combiner):
    """m coherent complex streams in; what arrives from `angle`, or what `listen` names, out.

    Args:
        num_elements, spacing: a uniform linear array of 2 to 64 elements, `spacing` wavelengths apart.
        angle: the look direction in degrees; from broadside, unless `geometry` says otherwise.
        elevation: that of the look direction, in degrees above the horizon.
        geometry: a smcg.Geometry, for any other array.
        null_angles, protected_angles: directions held at zero gain, and at the look direction's gain.
        listen: "angle"; "strongest", the strongest source; "main", input 0 less what the others hear; "bursts",
            every burst from wherever it comes; or "stations", the whole band cleaned, which needs `sample_rate`.
            The last two are delay() samples late.
        station_width: with "stations", that of the widest one in Hz. With None, `frequency` or an rx_freq tag says.
            If neither does, nothing is nulled.
        follow: move the look direction with the source that it holds.
        freeze: hold the weights.
        subbands: 1, or so many bands with weights of their own, as for smcg.WidebandBeamformer. The output and its tags
            are then delay() samples late.
        sample_rate, frequency: in Hz, the second at the middle of the band. With both, each band has its own steering.
        report_interval: samples between messages on the `weights` and `status` ports, 100 to 1e9.
        mode, gamma, and the mode's settings: as for smcg.Beamformer.

    The setters may be called from any thread. They raise on a bad value, and then change nothing.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        angle: float = 0.0,
        spacing: float = 0.5,
        *,
        geometry: Geometry | None = None,
        elevation: float = 0.0,
        null_angles: Iterable[float] = (),
        protected_angles: Iterable[float] = (),
        listen: str = "angle",
        follow: bool = False,
        freeze: bool = False,
        subbands: int = 1,
        sample_rate: float | None = None,
        frequency: float | None = None,
        station_width: float | None = None,
        report_interval: int = 100_000,
        mode: str = "robust",
        gamma: complex = 1.0,
        **settings: float | None,
    ) -> None:
        array = array_from(geometry, num_elements, spacing)
        m, interval = array.num_elements, checks.integer("report_interval", report_interval, 100, 10**9)
        # Without a look direction the array's shape is not needed, and so is not assumed.
        self._has_array = listen == ANGLE.name or geometry is not None
        if not self._has_array:
            array = Geometry.measured(np.ones(m))
        band = subbands, sample_rate, frequency
        self._directions = Directions(
            array, angle, null_angles, protected_angles, listen, None, *band, elevation, station_width
        )
        super().__init__("smcg_beamformer", m, 1)
        self._interval, self._has_begun = interval, False
        self._use(self._directions.beamformer(mode, gamma, follow, settings))
        self._sample_rate, self._sends_weights = sample_rate, False
        self.set_freeze(freeze)
        self.message_port_register_out(_WEIGHTS)
        self.message_port_register_out(STATUS)
        collect_garbage_once()

    @property
    def _is_aimed(self) -> bool:
        return self._directions.way.is_aimed

    def _use(self, former: Beamformer) -> None:
        self._core = self._former = former
        self._monitor, self._spoken_version = Monitor(former), -1
        self._reporter = Reporter(former, self._monitor, self._check, self._interval)
        self._is_picked = False
        self._told: object = None  # the plan for every station
        self._tail = Tail(self._last_outputs) if former.delay else None

    def _last_outputs(self) -> Array:
        with self._lock:
            return copy.deepcopy(self._former)._flush()

    def _start_again(self, directions: Directions) -> None:
        former = self._former
        if directions.way.is_aimed and not self._has_array:
            raise ValueError('listen="angle" needs a geometry')
        self._use(directions.beamformer(former.mode, former.gamma, False, former.settings))
        self._directions = directions
        self._tune_stations()
        self._hold_or_adapt()

    def configure(self, **changes: Any) -> None:
        """Change any of the directions, source, geometry, sample_rate, frequency, follow, freeze and the settings.

        `station_width` can change too, and so can `listen` and `subbands`, though not together with the rest.
        """
        with self._lock:
            if restarting := {name: changes.pop(name) for name in ("listen", "subbands") if name in changes}:
                if changes:
                    raise ValueError(f"{next(iter(restarting))} starts adaptation again, so change it on its own")
                if any(getattr(self._directions, name) != value for name, value in restarting.items()):
                    self._start_again(dataclasses.replace(self._directions, **restarting))
            former, is_picking = self._former, "source" in changes
            response = self._response_of(changes.pop("source", None))
            freeze = checks.flag("freeze", changes.pop("freeze", self._freeze))
            follow = former._checked_follow(changes.pop("follow")) if "follow" in changes else None
            aim = {name: changes.pop(name) for name in _DIRECTIONS if name in changes}
            band = {name: changes.pop(name) for name in _BAND if name in changes}
            settings = changed(SETTINGS[former.mode](**former.settings), changes)
            if (way := self._directions.way).parts:
                require_defaults(settings, way.text)
            if "update_rate" in changes:
                changes = {"threshold_db": None, "threshold_snr_db": None} | changes  # or those would override it
            has_nulls = way.takes_nulls and not way.is_aimed and set(aim) <= {"null_angles"}
            if aim and not way.is_aimed and not has_nulls:
                raise ValueError(f'{next(iter(aim))} needs listen="angle"')
            if aim:
                aim["geometry"] = array_from(aim.get("geometry", self._directions.geometry), len(former.steering))
            directions = dataclasses.replace(self._directions, **aim, **band) if aim or band else self._directions
            is_turned = bool({"angle", "elevation"} & set(aim))
            if is_picking or (is_turned and self._is_picked):
                self._pick(response)
            plans = {(each.sample_rate, each.station_width) for each in (directions, self._directions)}
            if way.cleans_band and len(plans) > 1:
                self._start_again(directions)
            if aim or (band and way.is_aimed and directions != self._directions):
                # While it follows, only a new angle takes it off its source.
                stays = has_nulls or response is not None or (former.follow and not is_turned)
                former.steer(None if stays else directions.aim, directions.constraints(former.gamma))
            if follow is not None:
                former.follow = follow
            self._directions, self._sample_rate = directions, directions.sample_rate
            self._tune_stations()
            former.configure(**changes)
            self._freeze = freeze
            self._hold_or_adapt()

    def _response_of(self, source: Any) -> Array | None:
        if source is None or isinstance(source, (list, tuple, np.ndarray)):
            return None if source is None else checks.steering_vector("source", source, len(self._former.steering))
        heard = self._former.scene.sources(self._directions.geometry)
        number = checks.integer(
            f"source (one of the {len(heard)} that are heard, or 0 for none)", source, 0, len(heard)
        )
        return heard[number - 1][0].steering if number else None

    def _pick(self, response: Array | None) -> None:
        self._former.listen_to(response)
        self._is_picked = response is not None

    def set_source(self, source: Any) -> None:
        """Follow one, by its number in `status` from 1, or by its response. 0 or None goes back."""
        self.configure(source=source)

    def set_elevation(self, elevation: float) -> None:
        """That of the look direction, in degrees above the horizon."""
        self.configure(elevation=elevation)

    def set_angle(self, angle: float) -> None:
        """The look direction, in degrees."""
        self.configure(angle=angle)

    def set_null_angles(self, null_angles: Iterable[float]) -> None:
        """The directions that are held at zero gain, in degrees."""
        self.configure(null_angles=null_angles)

    def set_protected_angles(self, protected_angles: Iterable[float]) -> None:
        """The directions that are held at the look direction's gain, in degrees."""
        self.configure(protected_angles=protected_angles)

    def set_update_rate(self, update_rate: float | None) -> None:
        """Updates a sample in a still scene; None is automatic."""
        self.configure(update_rate=update_rate)

    def set_threshold_db(self, threshold_db: float | None) -> None:
        """As 20 log10 |y|; None is automatic."""
        self.configure(threshold_db=threshold_db)

    def set_follow(self, follow: bool) -> None:
        """Whether the look direction moves with the source."""
        self.configure(follow=follow)

    def angle(self) -> float:
        """The present look direction; NaN if it has none."""
        with self._lock:
            return self._monitor.angle(self._directions)

    def updates(self) -> int:
        """How many frames it has checked or learned from since the last reset."""
        with self._lock:
            return self._former.updates

    def start(self) -> bool:
        self._sends_weights = not pmt.is_null(self.message_subscribers(_WEIGHTS))
        self._name = pmt.intern(self.alias())
        return super().start()

    def _note_tuning(self, tuned: float) -> None:
        self._tuning.note(tuned, self._directions.geometry, self._directions.frequency)
        self._tune_stations()

    def _tune_stations(self) -> None:
        """A tag knows the frequency better than a setting does."""
        if engine := self._former._stations:
            tuned = self._radio.tuned
            self._former.frequency = tuned if tuned and 0 < tuned <= 1e12 else self._directions.frequency
            if (kind := (engine.plan.has_bursts, engine.plan.widest)) != self._told and self._has_begun:
                self._told = kind
                self._log.info(engine.plan.summary(lambda name: _LABELS[name]))

    def _retune(self) -> None:
        if self._is_picked:  # its response holds for the old frequency
            self._pick(None)
        try:
            self._directions = self._directions.retuned(self._tuning, self._former)
        except ValueError as error:
            self._log.warn(f"the steering stays at the old frequency: {error}")

    def _combine(self, x: Array, rows: list[Array], first: int, done: int) -> int:
        former, reporter, y = self._former, self._reporter, rows[0]
        if not self._has_begun and len(y):  # by now the first tags are in
            self._has_begun = True
            self._tune_stations()
        if done < len(y) and not (self._sends_status or self._sends_weights):
            return done + former._process_some(after(x, done), y[done:])
        while done < len(y):
            rest, piece, before = after(x, done), y[done : done + reporter.remaining], former.updates
            count = former._process_some(rest, piece)
            reporter.watch(rest, piece[:count], former.updates - before)
            done += count
            if not reporter.remaining:
                self._report(first + done)
            if count < len(piece):
                break
        return done

    def _troubles(self) -> list[Trouble]:
        return self._monitor.troubles(self._directions)

    def _report(self, offset: int) -> None:
        if self._sends_weights:
            self._publish(_WEIGHTS, self._reporter.weights(offset))
        if self._sends_status:
            self._publish(STATUS, pmt.acons(_BLOCK, self._name, self._reporter.status(offset, self._directions)))
        self._reporter.begin()
