"""Text from files, and for terminals."""

from __future__ import annotations

import json
import unicodedata


def decode(data: bytes) -> str:
    """UTF-8, or by its byte-order mark. Only comments and labels can be outside ASCII, so none is fatal."""
    return data.decode(json.detect_encoding(data), errors="replace")


def shown(text: object) -> str:
    """For a terminal, which would obey control characters in a file's name. They are spelled out."""
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in str(text))
