"""The commands, and what they share: parsing, signals, warnings and errors."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import signal
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from .._compute import builds
from .._support.text import shown
from .._support.version import VERSION
from . import _console, _values
from ._signals import STOPS

_COMMANDS = "run serve receive scan calibrate simulate paper doctor benchmark compile install-grc"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(shown(message))


def _show_warning(message: object, *_: object, **__: object) -> None:
    _console.inform(f"warning: {message}")


def _modules(given: Sequence[str]) -> dict[str, ModuleType]:
    """Only that of the command given, since importing most of them compiles the loops. Help does not wait for that."""
    names = [name for name in _COMMANDS.split() if name in given[:1]]
    builds.may_compile = bool(names and not {"-h", "--help"} & set(given))
    return {
        name: importlib.import_module(f".{name.replace('-', '_')}", __package__) for name in names or _COMMANDS.split()
    }


def run_command(given: Sequence[str]) -> int:
    parser = _Parser(prog="smcg", description="Adaptive beamforming by SM-CG.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"smcg {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    modules = _modules(given)
    for name, module in modules.items():
        module.describe(commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False))
    options = parser.parse_args(_values.with_signs_kept(_values.with_lists_split(given, ("--null", "--protect"))))
    try:
        with contextlib.ExitStack() as options.cleanup, warnings.catch_warnings():
            for stop in STOPS:  # so that partial files are removed. Under nohup, a hang-up stays ignored
                if signal.getsignal(stop) != signal.SIG_IGN:
                    options.cleanup.callback(signal.signal, stop, signal.signal(stop, signal.default_int_handler))
            # A live stream says the same thing again when it happens again.
            warnings.filterwarnings("always" if options.command == "serve" else "default", category=UserWarning)
            warnings.filterwarnings("always", category=UserWarning, module=r".*\.(_job|radio)")
            warnings.showwarning = _show_warning
            return int(modules[options.command].main(options))
    except (ValueError, TypeError, OSError, ImportError) as error:
        _console.write(f"smcg {options.command}: {shown(error)}\n", sys.stderr)
        return 1
    except KeyboardInterrupt:
        _console.write(f"smcg {options.command}: interrupted\n", sys.stderr)
        return 130
