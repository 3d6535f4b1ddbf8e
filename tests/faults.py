"""What can go wrong with a stream, and how soon the output must recover."""

import numpy as np

from smcg.simulation import sinr_db

RECOVERY, SCORED = 50_000, 10_000


def best_sinr_db(x, wanted):
    """Of the best fixed weights for these very samples."""
    x = np.nan_to_num(x).astype(complex)
    return sinr_db(np.linalg.lstsq(x.T, wanted.astype(complex), rcond=1e-6)[0] @ x, wanted)


def put(channels, samples, value):
    def fault(x):
        x[channels, samples] = value

    return fault


def scale(samples, gain):
    def fault(x):
        x[:, samples] *= gain

    return fault


def clip(samples, level):
    def fault(x):
        part = x[:, samples]
        part[:] = np.clip(part.real, -level, level) + 1j * np.clip(part.imag, -level, level)

    return fault


def duplicate(x):
    x[3, -AFTER:] = x[2, -AFTER:]


AFTER = RECOVERY + SCORED
ALL, UNTIL, SINCE, LATELY = slice(None), slice(-AFTER), slice(-AFTER, None), slice(-AFTER - 30_000, -AFTER)
FAULTS = {
    "NaN": put(2, -AFTER, np.nan),
    "NaN for long": put(ALL, LATELY, np.nan),
    "infinity": put(ALL, -AFTER, np.inf),
    "huge sample": put(1, -AFTER, 1e15),
    "largest sample": put(ALL, -AFTER, 3e38 + 3e38j),
    "huge burst": put(1, slice(-AFTER - 100, -AFTER), 1e12),
    "huge first sample": put(1, 0, 1e15),
    "silence at the start": put(ALL, UNTIL, 0),
    "silence in the middle": put(ALL, LATELY, 0),
    "60 dB up": scale(SINCE, 1e3),
    "60 dB down": scale(SINCE, 1e-3),
    "clipping that ends": clip(LATELY, 10),
    "clipping that stays": clip(SINCE, 60),
    "channel dies": put(2, SINCE, 0),
    "first channel dies": put(0, SINCE, 0),
    "channel turns to NaN": put(2, SINCE, np.nan),
    "channel leaves faint noise": put(4, SINCE, 0.1 * np.random.default_rng(0).standard_normal(AFTER)),
    "channel comes back": put(2, LATELY, 0),
    "channel starts late": put(2, UNTIL, 0),
    "identical channels": duplicate,
}
