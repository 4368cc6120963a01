"""A fixed tanh-sinh rule on (0, 1): the integral of f is ``f(NODES) @ WEIGHTS``.

The nodes crowd doubly exponentially towards both ends, which is where a copula's integrands have
their singularities and sharp steps. `COMPLEMENTS` holds 1 - NODES to full precision, which a
library routine would not hand to the integrand.
"""

import numpy as np
from scipy.special import expit

_STEP = 1 / 64
_GRID = np.arange(-205, 206) * _STEP

NODES = expit(np.pi * np.sinh(_GRID))
COMPLEMENTS = NODES[::-1].copy()
WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * NODES * COMPLEMENTS
