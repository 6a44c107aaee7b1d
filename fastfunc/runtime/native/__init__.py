"""Kernels as machine code: how it is declared, made, kept, loaded and called.

Only `compiler` and `operations` import Numba, and only a compiling process imports them.
"""
