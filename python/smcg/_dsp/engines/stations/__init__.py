"""Every station: weights of its own for each cell of time and frequency."""
