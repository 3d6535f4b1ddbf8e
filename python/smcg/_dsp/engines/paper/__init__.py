"""The algorithm as published."""
