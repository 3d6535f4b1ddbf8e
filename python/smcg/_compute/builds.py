"""The machine code of all the loops, for one target, in one file.

Another process compiles it. So the host program's numba stays as it is, and a compiler that crashes takes nothing
with it.
"""

from __future__ import annotations

import contextlib
import functools
import gzip
import hashlib
import logging
import os
import pickle
import subprocess
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

from .._support.atomic import replacing
from . import targets
from .targets import Target

IN_PROCESS = "SMCG_COMPILE_IN_PROCESS"  # a variable: compile each loop at its first call, and keep nothing
_PACKAGE = Path(__file__).parents[1]
_SOURCES = ("_compute", "_dsp/calibration", "_dsp/engines", "_dsp/separation", "study")  # of the loops
_COMPILER = "import sys; sys.path[:] = sys.argv[1:]; from smcg._precompile import main; main()"

may_compile = True  # not while the command only prints its help
retries = False  # what has failed before, as `smcg compile` does


class Build(NamedTuple):
    target: Target
    loops: dict[str, bytes]  # by name; none if it failed
    failure: str = ""  # its own, or else that of a faster target


def best() -> Build:
    """For the fastest target that compiles. A failure is kept too, so that each start does not wait for it again."""
    failure = ""
    for target in targets.usable():
        kept = _read(target)
        build = kept if kept and (kept.loops or not retries) else _compile(target)
        failure = failure or build.failure
        if build.loops:
            break
    return build._replace(failure=failure)


def _read(target: Target) -> Build | None:
    found = []
    for folder in _folders():
        with contextlib.suppress(OSError, EOFError, zlib.error):  # a power cut can leave any part of a file
            found.append(Build(target, *pickle.loads(gzip.decompress((folder / _name(target)).read_bytes()))))
    return max(found, key=lambda build: len(build.loops), default=None)


def _compile(target: Target) -> Build:
    if not may_compile:
        return Build(target, {}, "they are not compiled yet")
    _announce()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= target.environment | {IN_PROCESS: "1", "NUMBA_DISABLE_INTEL_SVML": "1"}
    command = [sys.executable, "-c", _COMPILER, *map(str, sys.path)]
    try:
        done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        return Build(target, {}, f"the compiler did not start: {error.strerror}")
    if done.returncode:
        reason = (done.stderr.decode(errors="replace").strip() or f"status {done.returncode}").splitlines()[-1]
        build = Build(target, {}, f"compiling for {target.name} failed with {reason[:200]}")
    else:
        build = Build(target, pickle.loads(done.stdout))
    _keep(build)
    return build


def _keep(build: Build) -> None:
    """In the first folder that takes it."""
    name = _name(build.target)
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / name) as file:
                file.write(gzip.compress(pickle.dumps(build[1:]), 1))
            # Other installations may share the user's folder, but in the package's own, other code is out of date.
            for other in folder.glob("*.loops") if _PACKAGE in folder.parents else ():
                if not other.name.startswith(_digest()):
                    other.unlink()
            return


def _folders() -> list[Path]:
    """The installation's, which serves all of its users, and then this user's."""
    own = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_PACKAGE / "__pycache__", *([Path(own, "smcg")] if os.path.isabs(own) else [])]


def _name(target: Target) -> str:
    import numba
    import numpy

    versions = f"{sys.implementation.cache_tag}-numba-{numba.__version__}-numpy-{numpy.__version__.split('.')[0]}"
    return f"{_digest()}-{versions}-{target.name}.loops"


@functools.cache
def _digest() -> str:
    files = sorted(path for folder in _SOURCES for path in (_PACKAGE / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, [*files, _PACKAGE / "_precompile.py"]))).hexdigest()[:12]


@functools.cache
def _announce() -> None:
    logging.getLogger("smcg").warning(
        "smcg is compiling its loops, which can take a minute. `smcg compile` does that beforehand"
    )
