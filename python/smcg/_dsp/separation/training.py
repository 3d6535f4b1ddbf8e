"""The samples that a separation works from."""

from __future__ import annotations

from typing import NamedTuple

from ..._support.types import Array


class TrainingSet(NamedTuple):
    snippets: Array  # (snippet, channel, sample): runs of consecutive samples, complex64
    snapshots: Array  # (channel, sample): single ones; far apart, they say more about narrow signals
    covariance: Array  # of them all
    span: int  # the length of stream that they were drawn from

    @property
    def samples(self) -> int:
        """In the snippets, on each channel."""
        return int(self.snippets[:, 0].size)

    def on(self, live: Array) -> TrainingSet:
        return TrainingSet(self.snippets[:, live], self.snapshots[live], self.covariance[live][:, live], self.span)
