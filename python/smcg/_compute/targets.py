"""The few kinds of processor that the loops are compiled for.

numba would tune them for whichever model it finds, so users would run code that no test has ever compiled.
"""

from __future__ import annotations

import platform
from typing import NamedTuple


class Target(NamedTuple):
    name: str  # LLVM's
    features: str  # all that the code may use

    @property
    def environment(self) -> dict[str, str]:
        """What makes numba compile for it, in a new process."""
        mode = ",+64bit" * self.name.startswith("x86-64")  # before version 12, LLVM does not know it from the name
        return {"NUMBA_CPU_NAME": self.name, "NUMBA_CPU_FEATURES": self.features + mode}


_V3 = "+sse4.2,+popcnt,+avx,+avx2,+fma,+bmi,+bmi2,+f16c,+lzcnt,+movbe"
AVX512 = Target("x86-64-v4", _V3 + ",+avx512f,+avx512bw,+avx512cd,+avx512dq,+avx512vl")
AVX2 = Target("x86-64-v3", _V3)
SSE2 = Target("x86-64", "+sse2")
NEON = Target("cortex-a72", "+neon")  # the Raspberry Pi 4's; its code runs on every 64-bit ARM
GENERIC = Target("generic", "")


def usable() -> list[Target]:
    """Those that this processor runs, the fastest first."""
    from numba import config
    from numba.core.codegen import get_host_cpu_features

    machine, told = platform.machine().lower(), vars(config)["CPU_FEATURES"]
    if machine in ("x86_64", "amd64"):
        present = set((get_host_cpu_features() if told is None else told).split(","))
        return [*(target for target in (AVX512, AVX2) if present.issuperset(target.features.split(","))), SSE2]
    return [NEON, GENERIC] if machine in ("aarch64", "arm64") else [GENERIC]
