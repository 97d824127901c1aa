"""Paradigms as data: their settings, the built-in files, and inheritance."""
