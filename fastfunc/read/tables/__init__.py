"""Making out a table of text from its first lines: its header, and what is not data."""
