"""A query, the run that counts it, and the drivers that feed it."""
