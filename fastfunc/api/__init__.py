"""The facade: it checks arguments, calls the stages, and shapes the result."""
