"""Samplers that match means and covariances. In reading order:

correlation
    The correlation matrix, and its shrinkage.
s_matrix
    How far each knockoff may be from its variable.
samplers
    Gaussian and second-order knockoffs: the draw.
sweep, blocks
    The recommended sampler; and the same for groups, factors and covariates.
"""

from knockoffs.gaussian.samplers import GaussianKnockoffs as GaussianKnockoffs
from knockoffs.gaussian.samplers import SecondOrderKnockoffs as SecondOrderKnockoffs
