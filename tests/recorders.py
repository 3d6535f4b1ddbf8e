"""Files as recorders write them, in the current folder, and `smcg run` on them."""

import hashlib
import json
import struct
import tarfile
import wave
from pathlib import Path

import numpy as np

from bench import LOOK, simulator, steering
from smcg import Beamformer
from smcg.cli import main

X = simulator(5).generate(70_000)[0]
SHORT = X[:, :2_000]


def run(*arguments):
    assert main(["run", *map(str, arguments), "--angle", str(LOOK), "-o", "out.cf32"]) == 0
    return np.fromfile("out.cf32", np.complex64)


def expected(x, **settings):
    return Beamformer(steering(len(x)), **settings).process(x)


def write_sigmf(name="a", data=None, datatype="cf32_le", captures=None, **fields):
    data = SHORT.T.tobytes() if data is None else data
    info = {"datatype": datatype, "version": "1.0.0", "num_channels": 5, "sample_rate": 2e6} | fields
    captures = captures or [{"core:sample_start": 0, "core:frequency": 915e6}]
    metadata = {
        "global": {f"core:{key}": value for key, value in info.items()},
        "captures": captures,
        "annotations": [],
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata, indent=1))
    Path(f"{name}.sigmf-data").write_bytes(data)
    return f"{name}.sigmf-meta"


def write(name, data):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.tobytes())
    return name


def save(array):
    np.save("a.npy", array)
    return "a.npy"


def npz(x):
    np.savez("a.npz", iq=x, rate=2e6)
    return "a.npz"


def wav(x, name="a.wav"):
    with wave.open(name, "wb") as file:
        file.setparams((2 * len(x), 2, 2_000_000, 0, "NONE", ""))
        file.writeframes((100 * x.T.copy().view("f4")).astype("<i2").tobytes())
    return name


def frame(x, frame_type=0, frequency=433_920_000, noise_source=0, index=0, gain=297):
    """By the fields of Heimdall's iq_header.py."""
    fields = [
        0x2BF7B95A,
        frame_type,
        b"kraken",
        0,
        len(x),
        0,
        frequency,
        2_400_000,
        1_200_000,
        x.shape[1],
        0,
        0,
        index,
        0,
    ]
    header = struct.pack("II16sIIIQQQIQIIQIII36I", *fields, 3, 32, 0, *[gain] * 32, 1, 1, 6, noise_source)
    return header.ljust(1024, b"\0") + x.astype("<c8").tobytes()


def frames(x):
    return write("a.iqf", b"".join(frame(x[:, at : at + 30_000]) for at in range(0, x.shape[1], 30_000)))


def collection(x, positions=None, captures=lambda k: [{}], order=None, **fields):
    """As KrakenSDR's SIGMF.md lays it out."""
    Path("iq").mkdir(exist_ok=True)
    streams = []
    for k in order or range(len(x)):
        segments = [{"core:sample_start": 0, "core:frequency": 433.92e6} | each for each in captures(k)]
        info = {"core:datatype": "cf32_le", "core:collection": "iq", "spatial:channel_index": k}
        meta = json.dumps({"global": info, "captures": segments, "annotations": []}).encode()
        write(f"iq/ch{k}.sigmf-meta", meta), write(f"iq/ch{k}.sigmf-data", x[k])
        streams.append({"name": f"ch{k}", "hash": hashlib.sha512(meta).hexdigest()})
    points = [{"unknown": True}] * len(x) if positions is None else [{"point": [*xy, 0]} for xy in positions.tolist()]
    described = {"core:streams": streams, "spatial:element_geometry": points} | fields
    return write("iq/iq.sigmf-collection", json.dumps({"collection": described}).encode())


def archived(x, **options):
    collection(x, **options)
    with tarfile.open("iq.sigmf", "w") as archive:
        archive.add("iq")
    return "iq.sigmf"
