"""Argument checks, text files, atomic writes and optional libraries."""
