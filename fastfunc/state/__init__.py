"""Counts that outlive a process: the file format, and which lines have been read."""
