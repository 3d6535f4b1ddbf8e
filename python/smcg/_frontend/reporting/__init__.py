"""What is measured of a running beamformer, and said about it."""
