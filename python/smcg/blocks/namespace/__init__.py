"""This is installed as gnuradio.smcg too, for `from gnuradio import smcg`. It has the blocks and the core's names."""

from smcg import *  # noqa: F403
from smcg import __version__, blocks  # noqa: F401  (GRC's code says smcg.blocks, under whichever import came last)
from smcg.blocks import *  # noqa: F403
