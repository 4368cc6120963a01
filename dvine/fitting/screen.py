"""Cheap evidence that decides which candidates are worth fitting at all.

Nineteen edges in twenty end up independent. Near independence a family's best log-likelihood is
about S**2 / 2n, where S is its score statistic: a sum over the rows of a(u) b(v), for two
standardised functions. Three kinds of function cover the parametric families:

* the normal score z, for dependence along a diagonal (the Gaussian's score);
* 1 + log(u), for each of the four corners (Clayton's score). Gumbel and Joe have no finite score
  at independence, but what wins for them is a few rows deep in a corner, and this sees those;
* z**2 - 1, for values that are large together (Student's score, which can win at rho = 0).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dvine.fitting.sequential import Tree
from dvine.numerics.compiler import Array, Indices

# A candidate runs if its estimate reaches this share of what it needs, less this slack.
_SHARE, _SLACK = 0.6, 0.5
_CLEAR_SIGN = 4.0  # Standard errors, beyond which a correlation rules out two of the rotations.
_SCALE_FAULT = 8.0  # More joint-size evidence than this: the columns are far from uniform.


@dataclass(frozen=True)
class Evidence:
    """Estimates of the log-likelihood on offer at each of m edges."""

    n: int
    correlation: Array  # (m,), of the normal scores
    rising: Array  # (m,), from positive dependence
    falling: Array  # (m,), from negative dependence
    joint_size: Array  # (m,), from Student's degrees of freedom

    @classmethod
    def of(cls, tree: Tree) -> "Evidence":
        """Compute the score statistics of a tree."""
        first, second = (
            _features(tree.given_right, tree.left),
            _features(tree.given_left, tree.right),
        )
        sums = first @ second.transpose(0, 2, 1)
        squares = [np.einsum("ij,ij->i", side[:, 0], side[:, 0]) for side in (first, second)]
        r = (sums[:, 0, 0] / np.sqrt(squares[0] * squares[1] + 1e-300)).clip(-1 + 1e-9, 1 - 1e-9)
        gaussian = -tree.n / 2 * np.log1p(-r * r)
        gain = np.maximum(sums, 0) ** 2 / (2 * tree.n)
        rising = np.max([gaussian * (r > 0), gain[:, 1, 1], gain[:, 2, 2]], axis=0)
        falling = np.max([gaussian * (r < 0), gain[:, 1, 2], gain[:, 2, 1]], axis=0)
        return cls(tree.n, r, rising, falling, gain[:, 3, 3])

    def admits(self, signs: Indices) -> NDArray[np.bool_]:
        """Tell (m, c) which candidates are not clearly against the data's direction.

        `signs` (c,) is the sign of each candidate's dependence, and 0 if it can take either.
        """
        return self.correlation[:, None] * signs * self.n**0.5 > -_CLEAR_SIGN

    def may_reach(self, needed: Array, signs: Indices, n_params: Indices) -> NDArray[np.bool_]:
        """Tell (m, c) which candidates might reach the log-likelihood `needed`."""
        estimate = np.maximum(
            self.rising[:, None] * (signs >= 0), self.falling[:, None] * (signs <= 0)
        )
        discount = np.where((signs == 0) & (n_params > 1), 0.0, _SCALE_FAULT)
        estimate += np.maximum(self.joint_size[:, None] - discount, 0)
        return estimate > _SHARE * needed - _SLACK


def _features(columns: Array, chosen: Indices) -> Array:
    features = np.empty((len(chosen), 4, columns.shape[2]))
    features[:, :3] = columns[chosen]
    features[:, 1:3] += 1
    features[:, 3] = (features[:, 0] ** 2 - 1) * 0.5**0.5
    return features


def smooth_dependence(tree: Tree, degree: int = 5) -> Array:
    """Return Neyman's smooth statistic of each edge, less its mean under independence.

    It adds up the squared correlations between the cosines of u and of v, and so sees any
    dependence that a kernel estimate could resolve, monotone or not.
    """
    waves = []
    for log_u in (tree.given_right[tree.left, 1], tree.given_left[tree.right, 1]):
        cosines = [np.ones_like(log_u), np.cos(np.pi * np.exp(log_u))]
        while len(cosines) <= degree:
            cosines.append(2 * cosines[1] * cosines[-1] - cosines[-2])
        waves.append(np.stack(cosines[1:], axis=1))
    sums = 2 * waves[0] @ waves[1].transpose(0, 2, 1)
    return (sums**2).sum(axis=(1, 2)) / tree.n - degree**2
