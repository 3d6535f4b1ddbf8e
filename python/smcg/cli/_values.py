"""Values as people type them."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence

from .._io.recordings import SampleType

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def hertz(text: str) -> float:
    """915e6, 915M or 2.4 MS/s."""
    if not (found := re.fullmatch(rf"({_NUMBER})\s*([kmg]?)(?:hz|s/s|sps)?", text.strip().lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of Hz, such as 915e6 or 915M")
    return float(found[1]) * _PREFIXES[found[2]]


def numbers(text: str) -> list[float]:
    """30, or 30,20."""
    if not re.fullmatch(rf"{_NUMBER}(?:\s*,\s*{_NUMBER})*", text.strip().lower()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, or numbers with commas between them")
    return [float(each) for each in text.split(",")]


def pair(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"([^=]+)=(.*)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE, such as biasT_ctrl=true")
    return found[1].strip(), found[2].strip()


def seconds(text: str) -> float:
    """90, 15m or 8h."""
    found = re.fullmatch(rf"({_NUMBER})\s*(s|m|min|h|d|)", text.strip().lower())
    if not (found and 0 < (value := float(found[1]) * _SECONDS[found[2][:1]]) < 1e9):
        raise argparse.ArgumentTypeError(f"{text!r} is not a time, such as 90, 15m or 8h")
    return value


def sample_type(text: str) -> SampleType:
    if not (named := SampleType.named(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a sample type, such as cu8, cs8, cs16, cf32 or cf32_be")
    return named


def with_lists_split(arguments: Sequence[str], options: Sequence[str]) -> list[str]:
    """`--null -35,40` as `--null -35 40`; argparse would take the first form for another option."""
    split: list[str] = []
    is_listing = False
    for argument in arguments:
        name, _, value = argument.partition("=")
        if name in options:
            split, is_listing, argument = [*split, name], True, value
        is_listing &= bool(re.fullmatch(rf"(?:{_NUMBER}(?:, *|$))*", argument))
        split += re.findall(_NUMBER, argument) if is_listing else [argument]
    return split


def with_signs_kept(arguments: Sequence[str]) -> list[str]:
    """`--offset -300k` as `--offset=-300k`, for the same reason."""
    kept: list[str] = []
    for argument in arguments:
        is_value = kept[-1:] in (["--offset"], ["--upconverter"], ["--gain"]) and re.match(r"-[\d.]", argument)
        kept.append(f"{kept.pop()}={argument}" if is_value else argument)
    return kept
