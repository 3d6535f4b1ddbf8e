"""Batch estimation: the snapshot buffer, when it is used, and whether fixed weights fit them."""
