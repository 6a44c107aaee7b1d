"""Benchmarks, accuracy measurements and experiments."""
