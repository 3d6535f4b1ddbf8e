"""Run as a script by another Python, to report what it has. It must not assume that smcg is importable."""

from __future__ import annotations

import json
import site
import sys
from collections.abc import Callable
from typing import Any


def _gnuradio() -> str:
    from gnuradio import gr

    return str(gr.version())


def _smcg() -> str:
    import smcg.blocks

    return str(smcg.__path__[0])


def _compiled() -> str:
    import smcg
    from smcg._compute.jit import WHY_NOT_COMPILED

    if WHY_NOT_COMPILED:
        raise RuntimeError(WHY_NOT_COMPILED)
    smcg.Beamformer([1, 1])
    return str(sys.modules["numba"].__version__)


def _grc() -> dict[str, Any]:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    config = Config(gr.version(), prefs=gr.prefs())
    return {"paths": config.block_paths, "own": config.hier_block_lib_dir}


def _attempt(question: Callable[[], Any]) -> dict[str, Any]:
    try:
        return {"answer": question()}
    except Exception as error:
        return {"error": str(error)}


if __name__ == "__main__":
    sys.path = [entry for entry in sys.path if entry != ""]
    questions = {"gnuradio": _gnuradio, "smcg": _smcg, "compiled": _compiled, "grc": _grc}
    report = {name: _attempt(questions[name]) for name in sys.argv[1:]}
    print("\n" + json.dumps(report | {"user_site": {"answer": site.ENABLE_USER_SITE and site.getusersitepackages()}}))
