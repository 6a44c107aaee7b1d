"""Counts that outlive a process: the file format, and how an `Accumulator` is stored in it."""
