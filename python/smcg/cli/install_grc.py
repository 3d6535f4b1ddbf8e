"""Make this installation's blocks appear in GRC, for the present user."""

from __future__ import annotations

import argparse
import shutil
from pathlib import Path

from ._installation import GET_GNURADIO, PACKAGE, ask, block_descriptions, gnuradio_python


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="undo it")


def main(options: argparse.Namespace) -> int:
    if not (found := gnuradio_python()):
        raise ValueError("no Python here imports GNU Radio; `smcg doctor` says why")
    python, report = found[0], ask(found[0], "smcg", "grc", own_package=False)
    if "error" in report["grc"]:
        raise ValueError(f"GRC does not load ({report['grc']['error']}): {GET_GNURADIO}")
    folder, user_site = Path(report["grc"]["answer"]["own"], "smcg"), report["user_site"].get("answer")
    link = Path(user_site, "smcg") if user_site else None
    if options.remove:
        for path in [*folder.glob("*smcg*.block.yml"), *([link] if link and link.is_symlink() else [])]:
            path.unlink()
            print(f"Removed {path}")
        return 0
    # GRC runs flowgraphs in its own Python. Link the package alone: a whole venv could bring another NumPy.
    if Path(report["smcg"].get("answer", "")).resolve() != PACKAGE:
        _link(link, python)
    folder.mkdir(parents=True, exist_ok=True)
    for description in block_descriptions():
        shutil.copyfile(description, folder / description.name)
    print(f"Copied the block descriptions to {folder}. Restart GRC, and look under SM-CG.")
    return 0


def _link(link: Path | None, python: str) -> None:
    if link is None:
        raise ValueError(f"{python} reads no user packages; install smcg with: {python} -m pip install .")
    if link.is_symlink():
        link.unlink()
    elif link.exists():
        raise ValueError(f"{link} is another installation of smcg; remove it with: {python} -m pip uninstall gr-smcg")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(PACKAGE)
    print(f"Linked {link} to {PACKAGE}, so that {python} imports it.")
