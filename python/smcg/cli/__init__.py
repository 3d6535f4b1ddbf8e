"""The `smcg` command. Internal: use it from a shell."""

from __future__ import annotations

import argparse
import signal
import sys
import warnings
from collections.abc import Sequence

from .._support.version import VERSION
from . import calibrate, doctor, install_grc, paper, run, scan

_COMMANDS = {
    "run": run,
    "scan": scan,
    "calibrate": calibrate,
    "paper": paper,
    "doctor": doctor,
    "install-grc": install_grc,
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="smcg", description="Adaptive beamforming by SM-CG.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"smcg {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.describe(commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False))
    options = parser.parse_args(arguments)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that partial files are removed
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"smcg: warning: {message}", file=sys.stderr)
            return int(_COMMANDS[options.command].main(options))
    except (ValueError, TypeError, OSError, ImportError) as error:
        print(f"smcg {options.command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"smcg {options.command}: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)
