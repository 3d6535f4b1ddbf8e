"""The Array Calibrator block."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._compute.memory import samples_at
from .._dsp.calibration import correction
from .._dsp.chain.directions import array_from
from .._dsp.chain.tuning import Tuning
from .._io import calibration_files
from .._support import checks
from ..calibration import _FEWEST_SAMPLES, _MOST_SAMPLES, Calibration, CalibrationError, _FilePath
from ..geometry import Geometry
from ._base import is_pressed
from ._gateway import DirectBlock
from ._reports import to_pmt
from ._tags import CALIBRATED, RadioState, in_order, is_from_radio

_STATUS = pmt.intern("status")


class calibrator(DirectBlock):
    """m streams in and m out, with each channel's gain, phase and delay removed. The last makes them all late.

    Args:
        num_elements, spacing, geometry: the array, as for the beamformer.
        reference_angle: where the reference source is, in degrees; None for a splitter.
        at_start: measure when the flowgraph first starts.
        reference_samples: how many samples a measurement takes, 64 to 2^20.
        settle_samples: how many to let pass first, 0 to 1e9.
        load_file: a calibration to begin with: ours or gr-doa's, or a list of files that all apply.
        save_file: where each good measurement is saved. It may be load_file, which then need not exist yet.
    """

    def __init__(
        self,
        num_elements: int | None = None,
        reference_angle: float | None = None,
        *,
        spacing: float = 0.5,
        geometry: Geometry | None = None,
        at_start: bool = False,
        reference_samples: int = 8192,
        settle_samples: int = 0,
        load_file: _FilePath | Iterable[_FilePath] = "",
        save_file: _FilePath = "",
    ) -> None:
        geometry = array_from(geometry, num_elements, spacing)
        m = geometry.num_elements
        super().__init__("smcg_calibrator", m, m)
        self._geometry, self._radio, self._tuning = geometry, RadioState(), Tuning()
        correction.prepare()
        self.set_reference_angle(reference_angle)
        length = checks.integer("reference_samples", reference_samples, _FEWEST_SAMPLES, _MOST_SAMPLES)
        self._reference = np.zeros((m, length), np.complex64)
        self._settle = checks.integer("settle_samples", settle_samples, 0, 10**9)
        self._heard: int | None = None  # samples of the reference so far; negative while settling
        self._save_file = Path(save_file).expanduser() if save_file else None
        if self._save_file:
            calibration_files.check_replaceable(self._save_file)
        names = [load_file] if isinstance(load_file, (str, os.PathLike)) else load_file
        paths = [Path(name).expanduser() for name in names if name]
        self.load([path for path in paths if path != self._save_file or path.exists()])
        self._tag_due = False
        if checks.flag("at_start", at_start):
            self.calibrate()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._listen("command", self._obey)
        self.message_port_register_out(_STATUS)

    def calibrate(self) -> None:
        """Measure the samples that come next. The outcome is logged, and sent on the `status` port."""
        with self._lock:
            self._heard = -self._settle

    def calibration(self) -> Calibration:
        """The one that is applied now."""
        return self._calibration

    def load(self, path: _FilePath | Iterable[_FilePath]) -> None:
        """Apply the calibration in a file, or those in several."""
        self._adopt(Calibration.load(path, self._geometry.num_elements))

    def save(self, path: _FilePath) -> None:
        """Write the present calibration to a file."""
        self._calibration.save(path)

    def set_reference_angle(self, reference_angle: float | None) -> None:
        """In degrees; None is a splitter."""
        self._angle = None if reference_angle is None else checks.angle("reference_angle", reference_angle)

    def try_configure(self, reference_angle: float | None) -> bool:
        """set_reference_angle(), but a bad value is logged instead of raised."""
        return self._attempt(self.set_reference_angle, reference_angle=reference_angle)

    def _obey(self, command: dict[str, Any]) -> None:
        if unknown := set(command) - {"calibrate", "reference_angle", "load", "save"}:
            raise ValueError(f"{unknown.pop()} is not a command; use calibrate, reference_angle, load or save")
        if not all(isinstance(command.get(name, ""), str) for name in ("load", "save")):
            raise ValueError("the value of load and save must be a file's name")
        if "reference_angle" in command:
            self.set_reference_angle(command["reference_angle"])
        if "save" in command:
            self.save(command["save"])
        if "load" in command:
            self.load(command["load"])
        if is_pressed(command.get("calibrate", False)):
            self.calibrate()

    def _adopt(self, calibration: Calibration) -> None:
        with self._lock:
            self._calibration, self._tag_due = calibration, True
            self._corrector = calibration._corrector()

    def _process(self, inputs: Sequence[int], outputs: Sequence[int], n: int) -> int:
        first, done = self._position(0), 0
        with self._lock:
            for port, tag in in_order(self._tags_in(port, first, first + n) for port in range(len(inputs))):
                done = self._pass_on(inputs, outputs, first, done, tag.offset - first)
                self.add_item_tag(port, tag.offset + self._corrector.shifts[port], tag.key, tag.value, tag.srcid)
                self._follow_radio(port, tag)
            return self._pass_on(inputs, outputs, first, done, n)

    def _follow_radio(self, port: int, tag: Any) -> None:
        before = self._radio.tuned
        self._radio.follow(port, tag)
        if self._radio.tuned is not None:
            self._tuning.note(self._radio.tuned, self._geometry)
        is_retuned = before not in (None, self._radio.tuned)
        if is_retuned and is_from_radio(tag):
            self._log.warn("the radio was retuned, which can change its channels' phases; calibrate again")
        if self._heard is not None and (is_retuned or not self._radio.valid):
            self.calibrate()  # from the start

    def _pass_on(self, inputs: Sequence[int], outputs: Sequence[int], first: int, start: int, stop: int) -> int:
        while start < stop:
            if self._tag_due:
                self._tag_due, gains = False, to_pmt(self._calibration.gains)
                for port in range(len(outputs)):  # where every channel has caught up with its delay
                    self.add_item_tag(port, first + start + max(self._corrector.shifts), pmt.intern(CALIBRATED), gains)
            start = self._correct(inputs, outputs, start, stop)
        return stop

    def _correct(self, inputs: Sequence[int], outputs: Sequence[int], start: int, stop: int) -> int:
        """Correct samples from `start` until `stop` or the next stage of a measurement. Returns where it ended."""
        heard, length = self._heard if self._radio.valid else None, self._reference.shape[1]
        if self._heard is not None and (complaint := self._radio.complaint()):
            self._log.warn(complaint)
        if heard is not None:
            stop = min(stop, start + (-heard if heard < 0 else length - heard))
        with np.errstate(all="ignore"):
            for k, (source, target) in enumerate(zip(inputs, outputs, strict=True)):
                x = samples_at(source, stop)[start:]
                self._corrector.correct(k, x, samples_at(target, stop)[start:])
                if heard is not None and heard >= 0:
                    self._reference[k, heard : heard + len(x)] = x
        if heard is not None:
            self._heard = heard + stop - start
        if self._heard == length:
            self._heard = None
            self._measure()
        return stop

    def _measure(self) -> None:
        delays: Any
        steering = None if self._angle is None else self._tuning.geometry(self._geometry).steering(self._angle)
        try:
            self._adopt(measured := Calibration.measure(self._reference, steering))
            self._corrector.corrected(self._reference)  # fills its delay lines
            delays = measured.delays.round() if measured.delays.round().any() else ()
            accepted, text = True, "; ".join(filter(None, [f"measured {measured}", measured._note]))
        except ValueError as error:
            delays = error.delays if isinstance(error, CalibrationError) else ()
            accepted, text = False, f"previous calibration kept: {error}"
        (self._log.info if accepted else self._log.warn)(text)
        if accepted and self._save_file:
            try:
                self.save(self._save_file)
            except (OSError, ValueError) as error:
                self._log.warn(f"calibration applied but not saved: {error}")
        status = {"accepted": accepted, "text": text, "gains": self._calibration.gains, "delays": np.array(delays, int)}
        self.message_port_pub(_STATUS, to_pmt(status | {"fine_delays": self._calibration.delays}))
