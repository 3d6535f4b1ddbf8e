"""From what a beamformer knows to figures, warnings and pictures."""
