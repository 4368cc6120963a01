"""Samplers that match means and covariances. In reading order:

correlation
    The correlation matrix, and its shrinkage.
s_matrix
    How far each knockoff may be from its variable.
samplers
    Gaussian and second-order knockoffs: the draw.
sweep, normal
    The recommended sampler, and what it asks of its model.
blocks
    The same sweep for groups, factors and covariates.
low_rank
    The same sweep for a wide table.
"""

from knockoffs.gaussian.samplers import GaussianKnockoffs as GaussianKnockoffs
from knockoffs.gaussian.samplers import SecondOrderKnockoffs as SecondOrderKnockoffs
