"""Which source is wanted. A way of listening gives a response and weights for it, and nothing else."""
