"""The last stage: the table of results, its formats, and plots."""
