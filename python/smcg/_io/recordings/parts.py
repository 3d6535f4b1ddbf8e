"""Files that follow each other in time, as a recorder cuts a long recording."""

from __future__ import annotations

import contextlib
import dataclasses
import re
import warnings
from datetime import datetime
from itertools import accumulate, pairwise

from .source import Source

_TIME = re.compile(r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)[-_T ]?(\d\d)[-_:.]?(\d\d)[-_:.]?(\d\d)(?!\d)")
_TOGETHER = 2.0  # seconds; names give whole ones, and files are opened in turn
_CURE = "If they follow each other, give --join. If each holds other antennas of one moment"


def joined(sources: list[Source]) -> Source:
    first = sources[0]
    for source in sources:
        if (source.channels, source.sample_rate) != (first.channels, first.sample_rate):
            raise ValueError(
                f"{first.files[0]} and {source.files[0]} differ in channels or sample rate, so they cannot be joined"
            )
    starts = [0, *accumulate(source.length for source in sources)]
    return dataclasses.replace(
        first,
        files=[file for source in sources for file in source.files],
        parts=[source.files[0] for source in sources],
        length=starts[-1],
        pieces=lambda: (piece for source in sources for piece in source.pieces()),
        segments=[
            segment._replace(start=start + segment.start)
            for source, start in zip(sources, starts, strict=False)
            for segment in source.segments
        ],
    )


def joined_by_time(sources: list[Source]) -> list[Source]:
    """Those whose names or headers show them to follow each other become one."""
    if len(sources) < 2 or not all(source.may_be_part for source in sources):
        return sources
    named = [_time_in_name(source) for source in sources]
    times = [time for time in (named if all(named) else [source.began for source in sources]) if time]
    if len(times) < len(sources):
        if sources[0].channels > 1:
            message = f"{_both(*sources[:2])} are taken to hold different antennas. If they follow each other in time"
            warnings.warn(f"{message}, give --join", stacklevel=1)
        return sources
    if (max(times) - min(times)).total_seconds() <= _TOGETHER and len(set(map(_untimed, sources))) == len(sources):
        return sources
    series: dict[str, list[tuple[datetime, Source]]] = {}
    for time, source in zip(times, sources, strict=True):
        # A number beside the time is an antenna's, if the file holds just one, and else a frequency or a count.
        name = _untimed(source) if source.channels == 1 or times.count(time) > 1 else ""
        series.setdefault(name, []).append((time, source))
    runs = [sorted(each, key=lambda timed: timed[0]) for each in series.values()]
    for run in runs:
        for (before, earlier), (after, later) in pairwise(run):
            if (after - before).total_seconds() < earlier.length / (earlier.sample_rate or 1e12) / 2:
                raise ValueError(f"{_both(earlier, later)} overlap in time. {_CURE}, name them ch0, ch1 and so on")
        if abs((run[0][0] - runs[0][0][0]).total_seconds()) > _TOGETHER:
            both = _both(runs[0][0][1], run[0][1])
            raise ValueError(f"{both} began at different times. {_CURE}, record them together")
    return [joined([source for _, source in run]) for run in runs]


def _time_in_name(source: Source) -> datetime | None:
    with contextlib.suppress(ValueError):
        if found := _TIME.search(source.files[0].name):
            return datetime.strptime(" ".join(found.groups()), "%Y %m %d %H %M %S")
    return None


def _untimed(source: Source) -> str:
    return _TIME.sub("", str(source.files[0]))


def _both(first: Source, second: Source) -> str:
    return f"{first.files[0]} and {second.files[0]}"
