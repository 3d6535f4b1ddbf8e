"""The SM-CG tracker, for one output in one band."""
