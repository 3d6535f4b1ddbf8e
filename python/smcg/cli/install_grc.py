"""Make this installation's blocks appear in GRC, for the present user, and compile their loops."""

from __future__ import annotations

import argparse
import importlib.util
import shutil
import sys
from pathlib import Path

import numpy as np

from ._installation import GET_GNURADIO, PACKAGE, ask, block_descriptions, gnuradio_python
from ._probe import LIBRARIES


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="undo it")


def main(options: argparse.Namespace) -> int:
    if not (found := gnuradio_python()):
        raise ValueError("no Python here imports GNU Radio; `smcg doctor` says why")
    python, report = found[0], ask(found[0], "place", "grc", "lacking", own_package=False)
    if "error" in report["grc"]:
        raise ValueError(f"GRC does not load ({report['grc']['error']}): {GET_GNURADIO}")
    folder, user_site = Path(report["grc"]["answer"]["own"], "smcg"), report["user_site"].get("answer")
    if options.remove:
        links = [Path(user_site, name) for name in _targets() if user_site]
        for path in [*folder.glob("*smcg*.block.yml"), *filter(_is_ours, links)]:
            path.unlink()
            print(f"Removed {path}")
        return 0
    # GRC runs flowgraphs in its own Python. Link only what that lacks: a whole venv could bring another NumPy.
    names = [] if Path(report["place"].get("answer", "")).resolve() == PACKAGE else ["smcg", "gnuradio/smcg"]
    if (lacking := report["lacking"].get("answer")) and lacking["abi"] == [
        sys.implementation.cache_tag,
        np.__version__,
    ]:
        names += lacking["names"]
    for name, target in _targets().items():
        if name.removesuffix(".py") in names:
            _link(user_site, name, target, python)
    folder.mkdir(parents=True, exist_ok=True)
    for description in block_descriptions():
        shutil.copyfile(description, folder / description.name)
    print(f"Copied the block descriptions to {folder}. Compiling the loops can now take a minute.", flush=True)
    if trouble := ask(python, "compiled", own_package=False)["compiled"].get("error"):
        print(f"The blocks will be slower than they could be: {trouble}")
    print("Restart GRC, and look under SM-CG.")
    return 0


def _targets() -> dict[str, Path]:
    """What can be linked, by its name in a folder of packages."""
    targets = {"smcg": PACKAGE, "gnuradio/smcg": PACKAGE / "blocks" / "namespace"}
    for spec in filter(None, map(importlib.util.find_spec, LIBRARIES)):
        path = Path(spec.origin or "")
        path = path.parent if spec.submodule_search_locations else path
        targets[path.name] = path.resolve()
    return targets


def _is_ours(link: Path) -> bool:
    return link.is_symlink() and (link.name == "smcg" or link.resolve() in _targets().values())


def _link(user_site: str | None, name: str, target: Path, python: str) -> None:
    if not user_site:
        raise ValueError(f"{python} reads no user packages; install smcg with: {python} -m pip install .")
    if (link := Path(user_site, name)).is_symlink():
        link.unlink()
    elif link.exists():
        raise ValueError(f"{link} is another installation of smcg; remove it with: {python} -m pip uninstall gr-smcg")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(target)
    print(f"Linked {link} to {target}, so that {python} imports it.")
