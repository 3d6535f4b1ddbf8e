"""What every engine does. The streaming objects know them by this alone."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._compute.threads import one_blas_thread
from ..._support.types import Array
from .constraints import Look
from .selection.policies import Listening
from .state_report import StateReport


class Engine(ABC):
    delay = 0  # samples
    is_frozen = False  # then it combines, and learns nothing
    settings: Any
    live: Array  # the channels in use
    _look: Look
    _listening = Listening()

    @property
    def look(self) -> Look:
        return self._look

    @property
    def listening(self) -> Listening:
        return self._listening

    @property
    @abstractmethod
    def weights(self) -> Array:
        """(channel,), or with a second axis for the bands or the outputs."""

    @property
    @abstractmethod
    def updates(self) -> int: ...

    @property
    @abstractmethod
    def bound(self) -> float: ...

    @property
    def version(self) -> int:
        """Changes whenever the report may."""
        return 0

    @abstractmethod
    def run(self, x: Array, *rows: Array) -> int:
        """Fill a row for each output, or stop after a long piece of work. Returns how many samples that was."""

    @abstractmethod
    def steer(self, look: Look) -> None:
        """Keeps what was learned."""

    @abstractmethod
    def configure(self, settings: Any) -> None:
        """Keeps what was learned."""

    def use(self, live: Array) -> None:
        """Adapt afresh on these channels."""
        raise NotImplementedError

    @abstractmethod
    def restart(self) -> None:
        """Forget all that was learned. The samples on their way to the output stay."""

    def reset(self) -> None:
        """Forget those too."""
        self.restart()

    def freeze(self, is_frozen: bool) -> None:
        self.is_frozen = is_frozen

    def report(self) -> StateReport:
        """As things stand; it does not change with the stream."""
        return StateReport(self.version, self.listening, self.look, self.live.copy(), self.weights.copy())


@contextlib.contextmanager
def linear_algebra(on_failure: Callable[[], None]) -> Iterator[None]:
    """Wild samples can leave a matrix with no valid digit, and a stream must outlive that."""
    try:
        with np.errstate(all="ignore"), one_blas_thread():
            yield
    except np.linalg.LinAlgError:
        on_failure()
