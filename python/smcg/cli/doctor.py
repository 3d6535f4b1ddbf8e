"""Check the installation, and say how to cure what is wrong."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ._installation import GET_GNURADIO, PACKAGE, ask, block_descriptions, gnuradio_python, own_command, pythons

_RADIOS = {
    "a USRP": ("uhd_usrp_source", "a GNU Radio with gr-uhd, as Debian's is"),
    "a Pluto or FMComms board": ("iio_fmcomms2_source", "a GNU Radio with gr-iio, as Debian's is"),
}

_SOAPY_MODULES = {  # a part of the file's name, and where to get it
    "an RSPduo": ("sdrplay", "install SDRplay's API 3 and github.com/pothosware/SoapySDRPlay3"),
    "a B210": ("uhd", "run sudo apt install soapysdr-module-uhd"),
    "a LimeSDR": ("lms7", "run sudo apt install soapysdr-module-lms7"),
    "a bladeRF": ("bladerf", "run sudo apt install soapysdr-module-bladerf"),
}


class _Finding(NamedTuple):
    text: str
    cure: str = ""  # a shell command
    is_note: bool = False


def describe(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 0 if all is well, and 1 if not."


def main(options: argparse.Namespace) -> int:
    healthy = True
    for text, cure, is_note in _findings():
        print(f"FAIL  {text}\n      Cure: {cure}" if cure else f"{'note' if is_note else 'ok':6}{text}", flush=True)
        healthy &= not cure
    return 0 if healthy else 1


def _findings() -> Iterator[_Finding]:
    is_checked = False
    if found := gnuradio_python():
        python, link = found[0], own_command("install-grc")
        yield from _version(*found)
        report = ask(python, "smcg", "grc", "editor")
        if place := report["smcg"].get("answer"):
            yield _Finding(f"{python} imports smcg from {place}")
            yield _compiled(python, ask(python, "compiled")["compiled"])
            is_checked = python == sys.executable and Path(place).resolve() == PACKAGE
        else:
            yield _Finding(f"{python} cannot import smcg: {report['smcg']['error']}", link)
        yield _blocks(report["grc"], link)
        yield from _radios(report["grc"].get("answer", {"paths": []})["paths"])
        if error := report["editor"].get("error"):
            yield _Finding(f"GRC's window cannot open: {error}", "sudo apt install gir1.2-gtk-3.0 python3-gi-cairo")
    elif hidden := _hidden_numpy():
        yield hidden  # all else that fails may be for that reason, and its cure would keep that NumPy
        return
    else:
        yield _Finding("No Python here imports GNU Radio. Only the blocks need it.", GET_GNURADIO)
    yield from _soapy(ask(sys.executable, "soapy")["soapy"])
    if not is_checked:
        yield _Finding(f"This command runs in {sys.executable}, from {PACKAGE}")
        yield _compiled(sys.executable, ask(sys.executable, "compiled", own_package=True)["compiled"])


def _version(python: str, version: str) -> Iterator[_Finding]:
    numbers = [int(part) for part in version.lstrip("v").split(".")[:3] if part.isdigit()]
    if numbers and numbers < [3, 10]:
        yield _Finding(f"{python} has GNU Radio {version}, and the blocks need 3.10, as in Debian 12", GET_GNURADIO)
        return
    yield _Finding(f"{python} has GNU Radio {version}")
    if numbers[:2] != [3, 10]:
        yield _Finding("smcg is tested with GNU Radio 3.10, and does not know this version", is_note=True)
    elif numbers < [3, 10, 4]:
        yield _Finding("Before 3.10.4, gr-iio corrupts an AD9361's second channel; upgrade to use one", is_note=True)
    yield _Finding("A Pluto's second channel needs a Rev.C board, and three settings: see hardware.md", is_note=True)


def _hidden_numpy() -> _Finding | None:
    for python in pythons():
        found = ask(python, "numpy")["numpy"].get("answer")
        if found and found["has_gnuradio"] and found["hides_another"]:
            return _Finding(
                f"GNU Radio does not import in {python}: NumPy {found['version']} in {found['folder']} hides the "
                "one that it was built for",
                f"{'' if found['is_writable'] else 'sudo '}{shlex.quote(python)} -m pip uninstall --yes "
                f"{'--break-system-packages ' * found['is_managed']}numpy",
            )
    return None


def _blocks(grc: dict[str, Any], link: str) -> _Finding:
    if "error" in grc:
        return _Finding(f"GRC does not load: {grc['error']}", "sudo apt install --reinstall gnuradio")
    folders, used, stale = grc["answer"]["paths"], set(), []
    for ours in block_descriptions():
        copies = [copy for folder in folders for copy in Path(folder).rglob(ours.name) if copy.is_file()]
        if not copies:
            return _Finding(f"GRC does not find {ours.name} in {', '.join(folders)}", link)
        stale += [copy for copy in copies if copy.read_bytes() != ours.read_bytes()]
        used.add(str(copies[-1].parent))
    if stale:
        root = "" if all(os.access(copy.parent, os.W_OK) for copy in stale) else "sudo "
        cure = f"{root}rm {shlex.join(dict.fromkeys(map(str, stale)))} && {link}"
        return _Finding(f"GRC finds {stale[0]}, which is from another version of smcg", cure)
    return _Finding(f"GRC finds the blocks in {', '.join(sorted(used))}")


def _radios(folders: list[str]) -> Iterator[_Finding]:
    for radio, (block, origin) in _RADIOS.items():
        if any(any(Path(folder).rglob(f"{block}.block.yml")) for folder in folders):
            yield _Finding(f"GRC has the source block for {radio}")
        else:
            yield _Finding(f"GRC has no source block for {radio}. If you have one, get {origin}", is_note=True)


def _soapy(answer: dict[str, Any]) -> Iterator[_Finding]:
    if "error" in answer:
        yield _Finding("soapy: radios need SoapySDR. For one, run sudo apt install python3-soapysdr", is_note=True)
        return
    for radio, (module, cure) in _SOAPY_MODULES.items():
        if any(module in Path(path).name.lower() for path in answer["answer"]):
            yield _Finding(f"SoapySDR has the driver for {radio}")
        else:
            yield _Finding(f"SoapySDR has no driver for {radio}. If you have one, {cure}", is_note=True)


def _compiled(python: str, answer: dict[str, Any]) -> _Finding:
    if "answer" in answer:
        return _Finding(f"The compiled path is on in {python}, with {answer['answer']}")
    reason, _, cure = answer["error"].rpartition("; run ")
    if not reason:
        reason, cure = cure, "smcg compile"
    return _Finding(f"The fastest path is off in {python}: {reason}", cure)
