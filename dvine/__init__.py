"""Pair copulas and D-vines in NumPy and Numba."""

from dvine.margins import pseudo_obs
from dvine.numerics.compiler import backend

__all__ = ["backend", "pseudo_obs"]
