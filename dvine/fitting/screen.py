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

from dvine.common.arrays import Array, Floats, Indices
from dvine.fitting.trees import Tree
from dvine.numerics.compiler import compiled_as, rows, summing_kernel

# A candidate runs if its estimate reaches this share of what it needs, less this slack.
_SHARE, _SLACK = 0.6, 0.5
_CLEAR_SIGN = 4.0  # Standard errors, beyond which a correlation rules out two of the rotations.
_SCALE_FAULT = 8.0  # More joint-size evidence than this: the columns are far from uniform.


@dataclass(frozen=True)
class Evidence:
    """Estimates of the log-likelihood on offer at each of m edges."""

    n: float
    correlation: Array  # (m,), of the normal scores
    rising: Array  # (m,), from positive dependence
    falling: Array  # (m,), from negative dependence
    joint_size: Array  # (m,), from Student's degrees of freedom

    @classmethod
    def of(cls, tree: Tree) -> "Evidence":
        """Compute the score statistics of a tree."""
        sums = np.zeros((8, len(tree.left)))
        _score_sums(
            tree.given_right, tree.given_left, tree.left, tree.right, tree.kernel_weights, sums
        )
        xx, yy, xy = sums[:3]
        r = (xy / np.sqrt(xx * yy + 1e-300)).clip(-1 + 1e-9, 1 - 1e-9)
        gaussian = -tree.n / 2 * np.log1p(-r * r)
        low_low, high_high, low_high, high_low, size = np.maximum(sums[3:], 0) ** 2 / (2 * tree.n)
        rising = np.maximum(gaussian * (r > 0), np.maximum(low_low, high_high))
        falling = np.maximum(gaussian * (r < 0), np.maximum(low_high, high_low))
        return cls(tree.n, r, rising, falling, size)

    def promising(self, needed: float) -> Indices:
        """List the edges on which `may_reach` could hold, if no candidate needs less than this."""
        estimate = np.maximum(self.rising, self.falling) + self.joint_size
        return np.flatnonzero(_is_enough(estimate, needed))

    def at(self, edges: Indices) -> "Evidence":
        """Return the evidence for some of the edges."""
        return Evidence(self.n, *(values[edges] for values in list(vars(self).values())[1:]))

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
        return _is_enough(estimate, needed)


def _is_enough(estimate: Array, needed: Floats) -> NDArray[np.bool_]:
    return estimate > _SHARE * needed - _SLACK


@summing_kernel
def _score_sums(
    given_right: Array, given_left: Array, left: Indices, right: Indices, weights: Array, out: Array
) -> None:
    """Fill `out` (8, m) in one pass over each edge's rows. `weights` may be empty."""
    for edge in range(len(left)):
        u, v = given_right[left[edge]], given_left[right[edge]]
        xx = yy = xy = low_low = high_high = low_high = high_low = size = 0.0
        for i in rows(u.shape[1]):
            x, u_low, u_high = u[0, i], 1.0 + u[1, i], 1.0 + u[2, i]
            y, v_low, v_high = v[0, i], 1.0 + v[1, i], 1.0 + v[2, i]
            wx, wy, w_low, w_high, w_size = x, y, u_low, u_high, x * x - 1.0
            if weights.size:
                w = weights[i]
                wx, wy, w_low, w_high, w_size = w * x, w * y, w * u_low, w * u_high, w * w_size
            xx, yy, xy = xx + _dot(wx, x), yy + _dot(wy, y), xy + _dot(wx, y)
            low_low, high_high = low_low + _dot(w_low, v_low), high_high + _dot(w_high, v_high)
            low_high, high_low = low_high + _dot(w_low, v_high), high_low + _dot(w_high, v_low)
            size += 0.5 * _dot(w_size, y * y - 1.0)
        for k, value in enumerate((xx, yy, xy, low_low, high_high, low_high, high_low, size)):
            out[k, edge] = value


@compiled_as(lambda a, b: a * b)
def _dot(a: Floats, b: Floats) -> float:
    """Return what one pass of a `rows` loop adds to a sum of products."""
    return a @ b


def smooth_dependence(tree: Tree, degree: int = 5) -> Array:
    """Return Neyman's smooth statistic of each edge, less its mean under independence.

    It adds up the squared correlations between the cosines of u and of v, and so sees any
    dependence that a kernel estimate could resolve, monotone or not.
    """
    waves = np.empty((2, degree + 1, len(tree.left), tree.rows), np.float32)  # Ample, and fast.
    waves[:, 0] = 1
    waves[0, 1], waves[1, 1] = tree.given_right[tree.left, 1], tree.given_left[tree.right, 1]
    waves[:, 1] = np.cos(np.float32(np.pi) * np.exp(waves[:, 1]))
    for k in range(2, degree + 1):
        waves[:, k] = 2 * waves[:, 1] * waves[:, k - 1] - waves[:, k - 2]
    if tree.weights is not None:
        waves[0] *= tree.weights
    sums = 2 * waves[0, 1:].transpose(1, 0, 2) @ waves[1, 1:].transpose(1, 2, 0)
    return (sums.astype(float) ** 2).sum(axis=(1, 2)) / tree.n - degree**2
