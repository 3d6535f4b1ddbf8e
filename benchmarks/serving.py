"""What `smcg serve` costs, with its input in a file and its clients on the loopback address."""

from __future__ import annotations

import contextlib
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from airwaves import band

SECONDS, ASKED = 10, 2_400_000


def serving() -> Iterator[Sequence[str]]:
    """smcg serve with every station, and clients at 2.4 MS/s."""
    yield "Input", "Clients", "Share of one core", "Worst second", "Slowest client's rate", "Memory, MB"
    for m, rate, clients in ((2, 2e6, 0), (2, 2e6, 1), (2, 2e6, 4), (5, 2.4e6, 1)):
        with _served(m, rate) as (port, pid), ThreadPoolExecutor(4) as pool:
            paces = [pool.submit(_listen, port) for _ in range(clients)]
            time.sleep(2)
            loads = np.diff([(_cpu_seconds(pid), time.sleep(1))[0] for _ in range(SECONDS - 2)])
            kilobytes = int(re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0])
            pace = f"{min(each.result() for each in paces):.0%}" if clients else ""
        figures = f"{loads.mean():.0%}", f"{loads.max():.0%}", pace, f"{kilobytes / 1e3:.0f}"
        yield f"{m} antennas at {rate / 1e6:g} MS/s", str(clients), *figures


@contextlib.contextmanager
def _served(m: int, rate: float) -> Iterator[tuple[int, int]]:
    with tempfile.NamedTemporaryFile(suffix=".cs16") as file:
        (band(0, m, doppler=0.5, rate=1_920_000, seconds=2).x.T.copy().view("f4") * 100).astype("<i2").tofile(file.name)
        options = [f"--channels={m}", f"--sample-rate={rate}", "--frequency=7M", "--port=0"]
        command = [sys.executable, "-m", "smcg", "serve", file.name, *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                line = next(line for line in server.stdout if "rtl_tcp=" in line)
                yield int(re.findall(r":(\d+)", line)[0]), server.pid
            finally:
                server.kill()


def _listen(port: int) -> float:
    """The share of the rate that it asked for which it gets."""
    with socket.create_connection(("127.0.0.1", port)) as client, client.makefile("rb") as stream:
        client.sendall(struct.pack(">BIBI", 1, 7_100_000, 2, ASKED))
        stream.read(2 * ASKED)
        start = time.monotonic()
        for _ in range(SECONDS):
            stream.read(2 * ASKED)
        return SECONDS / (time.monotonic() - start)


def _cpu_seconds(pid: int) -> float:
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")
