"""Where GNU Radio, GRC and this package are."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parent.parent
GET_GNURADIO = "sudo apt install gnuradio"


def ask(python: str, *questions: str) -> dict[str, dict[str, Any]]:
    """For each question, the "answer" or "error" that _probe.py gives under `python`."""
    script = Path(__file__).with_name("_probe.py").read_text()
    try:
        done = subprocess.run([python, "-c", script, *questions], capture_output=True, text=True, timeout=300)
        return dict(json.loads(done.stdout.splitlines()[-1]))
    except (OSError, subprocess.TimeoutExpired, IndexError, ValueError):
        return {name: {"error": f"{python} did not run to its end"} for name in (*questions, "user_site")}


def gnuradio_python() -> tuple[str, str] | None:
    """The Python that GRC runs in, or else any that has GNU Radio, with GNU Radio's version."""
    candidates = [_interpreter_of("gnuradio-companion"), sys.executable, "/usr/bin/python3", shutil.which("python3")]
    for python in dict.fromkeys(filter(None, candidates)):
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
