"""Counts that grow: the accumulator, windows, and the state that outlives a process."""
