"""The ways of listening. The blocks, the commands and the receiver know them by this table alone."""

from __future__ import annotations

from typing import NamedTuple

KEEPS_NONE = 200.0  # keep_db, with which the main antenna nulls whatever is strongest


class Way(NamedTuple):
    name: str  # the value of `listen`
    text: str  # in a sentence
    label: str  # in the receiver
    maker: str = ""  # the Beamformer's class method; none for its constructor, which takes a steering vector
    takes_nulls: bool = False
    has_beam: bool = False  # on one source, which has an angle
    has_main_antenna: bool = False
    cleans_band: bool = False  # it needs the sample rate, and the noise beside a station
    parts: str = ""  # what has weights of its own, where there is no one set

    @property
    def is_aimed(self) -> bool:
        return not self.maker


ANGLE = Way("angle", "the look direction", "An angle", takes_nulls=True, has_beam=True)
MAIN = Way("main", "the main antenna", "Antenna 0, less noise", "main_antenna", has_main_antenna=True)
STATIONS = Way(
    "stations", "every station", "Every station", "stations", has_main_antenna=True, cleans_band=True, parts="cell"
)
WAYS = {
    way.name: way
    for way in (
        STATIONS,
        Way("strongest", "the strongest source", "The strongest station", "strongest", has_beam=True),
        ANGLE,
        MAIN,
        Way("bursts", "every burst", "Every burst", "bursts", takes_nulls=True, parts="burst"),
    )
}
