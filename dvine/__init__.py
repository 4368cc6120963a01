"""Pair copulas and D-vines in NumPy and Numba."""

from dvine.bicop import Bicop
from dvine.margins import pseudo_obs
from dvine.numerics.compiler import backend
from dvine.vine import DVine

__all__ = ["Bicop", "DVine", "backend", "pseudo_obs"]
