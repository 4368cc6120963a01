"""Pair copulas and D-vines in NumPy and Numba."""

from dvine.numerics.compiler import backend

__all__ = ["backend"]
