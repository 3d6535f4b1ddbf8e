"""What makes loops fast: numba where it is installed, NumPy where it is not. It knows nothing of beamforming."""
