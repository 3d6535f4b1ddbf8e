"""Optional libraries, and how to get each without replacing NumPy."""

from __future__ import annotations

import importlib
import shlex
import sys
import sysconfig
from pathlib import Path
from typing import Any

import numpy as np

_IN_DEBIAN = ("matplotlib", "numba", "scipy", "soundfile", "tqdm")


def require(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:  # the second if its C library is missing
        name = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {name} ({error}). Install it with: {install_command(name)}") from error


def install_command(name: str) -> str:
    if name == "SoapySDR" or (name in _IN_DEBIAN and "dist-packages" in np.__file__):  # the first is not on PyPI
        return f"sudo apt install python3-{name.lower()}"
    managed = sys.prefix == sys.base_prefix and Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    options = "--user --break-system-packages " if managed else ""
    return f"{shlex.quote(sys.executable)} -m pip install {options}{name} numpy=={np.__version__}"
