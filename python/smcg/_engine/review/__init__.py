"""The stored samples, when they are reviewed, and whether fixed weights fit them."""
