"""IQ WAV and RF64, with two tracks an antenna.

libsndfile would read these too, but not the tuning that SDR programs add, nor a file whose recorder never closed it.
"""

from __future__ import annotations

import struct
import warnings

from .samples import Layout, SampleType, Stored
from .source import Segment, Source

STARTS = (b"RIFF", b"RF64", b"BW64")
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)
_LONGEST_HEADER = 2**20  # bytes


def open_wav(stored: Stored) -> Source:
    chunks, offset, declared = _chunks(stored)
    code, tracks, rate, _, frame, _ = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    code = int.from_bytes(chunks[b"fmt "][24:26], "little") if code == _EXTENSIBLE else code
    if tracks % 2 or not tracks:
        raise ValueError(f"{stored.name} has {tracks} track(s); an IQ WAV has two for each antenna, I and then Q")
    bits = 8 * frame // tracks
    if bits not in {_INTEGERS: (8, 16, 24, 32), _FLOATS: (32, 64)}.get(code, ()):
        raise ValueError(f"{stored.name} is compressed, or has samples of {bits} bits; save it as PCM or float")
    present = stored.size - offset
    if b"ds64" in chunks:
        declared = int.from_bytes(chunks[b"ds64"][8:16], "little")
    elif present - declared >= 2**32:  # the size has wrapped around
        declared += (present - declared) // 2**32 * 2**32
    if declared in _UNKNOWN_SIZES:
        declared = present
    elif declared > present:
        warnings.warn(f"{stored.name} is cut off; what is there is used", stacklevel=1)
    sample_type = SampleType("f" if code == _FLOATS else "u" if bits == 8 else "i", bits)
    layout = Layout(sample_type, tracks // 2, min(declared, present) // frame, offset)
    # As SpectraVue, SDRuno and HDSDR write it: two times of 16 bytes, then the frequency. Others put XML there.
    auxiliary = chunks.get(b"auxi", b"<")
    frequency = 0 if auxiliary.startswith(b"<") else int.from_bytes(auxiliary[32:36], "little")
    segments = [Segment(frequency=frequency or None)]
    return Source([stored.name], layout.channels, layout.length, lambda: layout.read(stored), rate or None, segments)


def _chunks(stored: Stored) -> tuple[dict[bytes, bytes], int, int]:
    """Those before the samples; where the samples start; and how many bytes of them the file declares."""
    head, at = stored.head(_LONGEST_HEADER), 12
    chunks: dict[bytes, bytes] = {}
    while head[8:12] == b"WAVE" and at + 8 <= len(head):
        name, size = struct.unpack_from("<4sI", head, at)
        if name == b"data" and len(chunks.get(b"fmt ", b"")) >= 16:
            return chunks, at + 8, size
        chunks[name], at = head[at + 8 : at + 8 + size], at + 8 + size + size % 2
    raise ValueError(f"{stored.name} is not a WAV file, or its header is damaged; give --format to read it as raw")
