"""From a radio's name to a link."""

from __future__ import annotations

import re
import threading
from urllib.parse import urlsplit

from .kraken import Heimdall, Kraken
from .link import Link, Setup
from .soapy import Soapy

_SERVERS = {"kraken": Kraken, "heimdall": Heimdall}
_FORMS = "kraken://HOST[:PORT], heimdall://HOST[:PORT] or soapy:driver=NAME"


def is_radio(name: str) -> bool:
    return bool(re.match(r"soapy:|[a-z][a-z0-9_+-]+://", name, re.IGNORECASE))


def connect(address: str, setup: Setup, stop: threading.Event) -> Link:
    kind, _, rest = address.partition(":")
    if kind.lower() == "soapy":
        return Soapy(rest.removeprefix("//"), setup, stop)
    try:
        parts = urlsplit(address)
        server, host, port = _SERVERS[kind.lower()], parts.hostname, parts.port
        if not host or port in (0, 65535) or parts.path.strip("/") or parts.query or parts.username:
            raise ValueError
    except (KeyError, ValueError):
        raise ValueError(f"{address} is no radio's address; give {_FORMS}") from None
    return server(address, host, port or server.PORT, setup, stop)
