"""Compiled loops over plain arrays: no input or output, and no Python objects."""
