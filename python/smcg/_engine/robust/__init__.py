"""The default mode."""
