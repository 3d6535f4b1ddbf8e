"""The default mode with weights for each band of frequencies."""
