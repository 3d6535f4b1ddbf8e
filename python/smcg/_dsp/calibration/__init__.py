"""Measuring the channels from a reference, and removing their delays."""
