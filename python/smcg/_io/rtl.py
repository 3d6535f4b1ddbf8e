"""The gains of the R820T, which is the tuner in a KrakenSDR and in the dongle that `smcg serve` stands in for."""

# fmt: off
R820T_GAINS = (  # in tenths of a dB
    0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254,
    280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496,
)
# fmt: on
