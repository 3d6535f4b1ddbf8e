"""Compile the sample loops now, so that no flowgraph waits for that."""

from __future__ import annotations

import argparse
import logging

from .._compute import builds


def describe(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run by whoever owns the installation, it serves every user of this machine."


def main(options: argparse.Namespace) -> int:
    print("Compiling the sample loops. The first time, that takes a minute.", flush=True)
    logging.getLogger("smcg").setLevel(logging.ERROR)
    builds.retries = True
    from .._compute.jit import BUILD, COMPILED, WHY_SLOWER  # this import compiles

    if not COMPILED:
        raise ValueError(f"smcg will be on its slow path: {WHY_SLOWER.removesuffix('; run smcg compile')}")
    print(f"They are ready, for {BUILD.target.name}" + (f", since {BUILD.failure}." if BUILD.failure else "."))
    return 0
