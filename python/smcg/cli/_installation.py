"""Where GNU Radio, GRC and this package are."""

from __future__ import annotations

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parent.parent
GET_GNURADIO = "sudo apt install gnuradio"


def ask(python: str, *questions: str, own_package: bool | None = None) -> dict[str, dict[str, Any]]:
    """For each question, the "answer" or "error" that _probe.py gives under `python`.

    `own_package` puts this package on PYTHONPATH, or takes it off.
    """
    script, path = Path(__file__).with_name("_probe.py").read_text(), os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if own_package is not None:
        path = [str(PACKAGE.parent)] * own_package + [
            entry for entry in path if Path(entry).resolve() != PACKAGE.parent
        ]
    try:
        command, environment = (
            [python, "-c", script, *questions],
            os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, path))},
        )
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=1800)  # it may compile
        return dict(json.loads(done.stdout.splitlines()[-1]))
    except (OSError, subprocess.TimeoutExpired, IndexError, ValueError):
        return {name: {"error": f"{python} did not run to its end"} for name in (*questions, "user_site")}


def own_command(name: str) -> str:
    """One that works wherever this package lies."""
    is_found = Path(ask(sys.executable, "place", own_package=False)["place"].get("answer") or "/").resolve() == PACKAGE
    path = "" if is_found else f"PYTHONPATH={shlex.quote(str(PACKAGE.parent))} "
    return f"{path}{shlex.quote(sys.executable)} -m smcg {name}"


def pythons() -> list[str]:
    """The one that GRC runs in first."""
    candidates = [_interpreter_of("gnuradio-companion"), sys.executable, "/usr/bin/python3", shutil.which("python3")]
    return list(dict.fromkeys(filter(None, candidates)))


def gnuradio_python() -> tuple[str, str] | None:
    """The first that has GNU Radio, with GNU Radio's version."""
    for python in pythons():
        if version := ask(python, "gnuradio")["gnuradio"].get("answer"):
            return python, version
    return None


def block_descriptions() -> list[Path]:
    """Inside an installed package, or beside python/ in a checkout."""
    return sorted((PACKAGE / "grc").glob("*.block.yml")) or sorted(PACKAGE.parent.parent.glob("grc/*.block.yml"))


def _interpreter_of(program: str) -> str | None:
    if not (path := shutil.which(program)):
        return None
    with open(path, "rb") as file:
        line = file.readline(4096).decode(errors="replace")
    named = [word for word in line[2:].split() if "python" in word] if line.startswith("#!") else []
    return shutil.which(named[0]) if named else None
