"""Run as a script by another Python, to report what it has. It must not assume that smcg is importable."""

from __future__ import annotations

import importlib.metadata
import importlib.util
import inspect
import json
import os
import site
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

LIBRARIES = ("numba", "llvmlite", "scipy", "threadpoolctl")  # that the blocks need


def _gnuradio() -> str:
    from gnuradio import gr

    return str(gr.version())


def _smcg() -> str:
    import smcg.blocks

    return str(smcg.__path__[0])


def _place() -> str:
    import smcg

    return str(smcg.__path__[0])


def _lacking() -> dict[str, Any]:
    names = [name for name in LIBRARIES if not importlib.util.find_spec(name)]
    return {"names": names, "abi": [sys.implementation.cache_tag, importlib.metadata.version("numpy")]}


def _numpy() -> dict[str, Any]:
    """Without importing it."""
    folders = list(dict.fromkeys(Path(entry).resolve() for entry in sys.path if Path(entry, "numpy").is_dir()))
    return {
        "version": importlib.metadata.version("numpy"),
        "folder": str(folders[0]),
        "hides_another": len(folders) > 1,
        "has_gnuradio": bool(getattr(importlib.util.find_spec("gnuradio"), "origin", None)),
        "is_writable": os.access(folders[0], os.W_OK),
        "is_managed": sys.prefix == sys.base_prefix
        and Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists(),
    }


def _compiled() -> str:
    import smcg
    from smcg._compute.jit import BUILD, WHY_SLOWER

    if WHY_SLOWER:
        raise RuntimeError(WHY_SLOWER)
    smcg.Beamformer([1, 1])
    return f"numba {sys.modules['numba'].__version__}, for {BUILD.target.name}"


def _grc() -> dict[str, Any]:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
    config = Config(**{name: value for name, value in known.items() if name in inspect.signature(Config).parameters})
    return {"paths": config.block_paths, "own": config.hier_block_lib_dir}


def _editor() -> bool:
    """What GRC's window needs, without opening one."""
    gi = importlib.import_module("gi")
    for name, version in (("Gtk", "3.0"), ("PangoCairo", "1.0")):
        gi.require_version(name, version)
    gi.require_foreign("cairo")
    return True


def _soapy() -> list[str]:
    """Its drivers' files. None is loaded, so no radio is searched for."""
    return list(importlib.import_module("SoapySDR").listModules())


def _attempt(question: Callable[[], Any]) -> dict[str, Any]:
    try:
        return {"answer": question()}
    except Exception as error:
        return {"error": str(error)}


if __name__ == "__main__":
    sys.path = [entry for entry in sys.path if entry != ""]
    questions = {
        "gnuradio": _gnuradio,
        "smcg": _smcg,
        "compiled": _compiled,
        "grc": _grc,
        "editor": _editor,
        "place": _place,
        "lacking": _lacking,
        "numpy": _numpy,
        "soapy": _soapy,
    }
    report = {name: _attempt(questions[name]) for name in sys.argv[1:]}
    print("\n" + json.dumps(report | {"user_site": {"answer": site.ENABLE_USER_SITE and site.getusersitepackages()}}))
