"""Check the installation, and say how to cure what is wrong."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ._installation import GET_GNURADIO, ask, block_descriptions, gnuradio_python


class _Finding(NamedTuple):
    text: str
    cure: str = ""


def describe(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 0 if all is well, and 1 if not."


def main(options: argparse.Namespace) -> int:
    healthy = True
    for finding in _findings():
        print(f"FAIL  {finding.text}\n      Cure: {finding.cure}" if finding.cure else f"ok    {finding.text}")
        healthy &= not finding.cure
    return 0 if healthy else 1


def _findings() -> Iterator[_Finding]:
    found, link = gnuradio_python(), f"{shlex.quote(sys.executable)} -m smcg install-grc"
    if not found:
        yield _Finding("No Python here has GNU Radio. Only the blocks need it.", GET_GNURADIO)
        yield _compiled(sys.executable, ask(sys.executable, "compiled")["compiled"])
        return
    python, version = found
    supported = [int(part) for part in version.lstrip("v").split(".")[:2] if part.isdigit()] >= [3, 10]
    yield _Finding(f"{python} has GNU Radio {version}", "" if supported else "upgrade to GNU Radio 3.10")
    report = ask(python, "smcg", "grc", "compiled")
    if place := report["smcg"].get("answer"):
        yield _Finding(f"{python} imports smcg from {place}")
    else:
        yield _Finding(f"{python} cannot import smcg: {report['smcg']['error']}", link)
    yield _blocks(report["grc"], link)
    if place:
        yield _compiled(python, report["compiled"])
    else:
        yield _compiled(sys.executable, ask(sys.executable, "compiled")["compiled"])


def _blocks(grc: dict[str, Any], link: str) -> _Finding:
    if "error" in grc:
        return _Finding(f"GRC does not load: {grc['error']}", GET_GNURADIO)
    folders, used = grc["answer"]["paths"], set()
    for ours in block_descriptions():
        copies = [copy for folder in folders for copy in Path(folder).rglob(ours.name) if copy.is_file()]
        if not copies:
            return _Finding(f"GRC does not find {ours.name} in {', '.join(folders)}", link)
        for copy in copies:
            if copy.read_bytes() != ours.read_bytes():
                cure = f"rm {shlex.quote(str(copy))} && {link}"
                return _Finding(f"GRC finds {copy}, which is from another version of smcg", cure)
        used.add(str(copies[-1].parent))
    return _Finding(f"GRC finds the blocks in {', '.join(sorted(used))}")


def _compiled(python: str, answer: dict[str, Any]) -> _Finding:
    if "answer" in answer:
        return _Finding(f"The compiled path is on in {python}, with numba {answer['answer']}")
    reason, _, cure = answer["error"].rpartition("; ")
    return _Finding(f"The compiled path is off in {python}: {reason or cure}", cure if reason else "reinstall numba")
