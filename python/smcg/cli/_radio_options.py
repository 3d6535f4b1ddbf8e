"""The options that set a radio up."""

from __future__ import annotations

import argparse
from typing import Any

from . import _values

_OWN = ("gain", "antenna", "radio_bandwidth", "ppm", "upconverter", "setting")


def describe(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the radio (default: as it is)").add_argument
    add("--gain", type=_values.numbers, metavar="DB", help="for all channels, or for each, as 30,20")
    add("--antenna", metavar="PORT", help="for all channels, or for each, as LNAW,LNAH")
    add("--radio-bandwidth", type=_values.hertz, metavar="HZ", help="of its analogue filter")
    add("--ppm", type=float, metavar="X", help="by which its oscillator is fast")
    add("--upconverter", type=_values.hertz, metavar="HZ", help="what one adds, as 125M; negative for a downconverter")
    add("--setting", type=_values.pair, action="append", metavar="KEY=VALUE", help="a driver's, as biasT_ctrl=true")


def arguments(options: argparse.Namespace) -> dict[str, Any]:
    """By the Array Radio's names."""
    return {
        "gain": options.gain,
        "antenna": options.antenna,
        "bandwidth": options.radio_bandwidth,
        "ppm": options.ppm or 0.0,
        "upconverter": options.upconverter or 0.0,
        "settings": dict(options.setting or ()),
    }


def refuse(options: argparse.Namespace) -> None:
    """Where the input is no radio."""
    if given := [name for name in _OWN if vars(options)[name] is not None]:
        raise ValueError(
            f"--{given[0].replace('_', '-')} is for a radio" + "; --gamma scales the output" * ("gain" in given)
        )
