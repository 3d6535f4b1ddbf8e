"""Keeps a block alive for as long as the flowgraph that it is connected in.

A flowgraph holds only the C++ half of a Python block, and crashes if the other half is collected. GNU Radio tells a
block nothing of who connects it, so connect() and msg_connect() are extended to keep a reference.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from gnuradio import gr


class Kept:
    """Marks our blocks. Any hierarchical block is kept too, since it may hold one."""


def _keeping(connect: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(connect)
    def connect_and_keep(owner: Any, *points: Any, **more: Any) -> Any:
        for point in points:
            block = point[0] if isinstance(point, (tuple, list)) and point else point
            if isinstance(block, (Kept, gr.hier_block2)) and block is not owner:
                vars(owner).setdefault("_smcg_blocks", {})[id(block)] = block
        return connect(owner, *points, **more)

    return connect_and_keep


for _name in ("connect", "msg_connect"):
    setattr(gr.hier_block2, _name, _keeping(getattr(gr.hier_block2, _name)))
