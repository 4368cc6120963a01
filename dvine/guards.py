"""Warnings for the ways in which a fit would give a wrong answer in silence."""

import warnings
from collections.abc import Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from dvine.common.arrays import Array, Mask
from dvine.common.wording import listed

_FALSE_ALARMS = 1e-6  # The share of truly uniform samples that may be warned about.
_HARMLESS = 0.1  # However long a column is, it may be this far from uniform.
_FEW_TIES = 5  # However short a column is, this many rows may share a value.


class MisleadingData(UserWarning):
    """The data are not what a fit takes them for."""


def heavily_tied(X: Array) -> Mask:
    """Tell in which columns of (n, d) data one value fills over a tenth of the rows."""
    lag = max(_FEW_TIES, len(X) // 10)
    ordered = np.sort(X.T)
    return np.asarray((ordered[:, lag:] == ordered[:, :-lag]).any(axis=1))


def far_from_uniform(U: Array, weights: Array | None) -> Mask:
    """Tell which columns of (n, d) data are. A fit would take that for dependence.

    Weighted rows may have been ranked with their weights or without, so either will do.
    """
    is_far = _is_far(U, np.ones(len(U)))
    if weights is not None and is_far.any():
        is_far &= _is_far(U, weights)
    return is_far


def warn_of_ties(X: Array, labels: Sequence[str], stacklevel: int) -> None:
    """Warn of `heavily_tied` columns, which are about to be taken as continuous."""
    if (is_tied := heavily_tied(X)).any():
        warnings.warn(
            f"There are heavy ties in {_named(is_tied, labels)}. Treated as continuous, they make "
            "the dependence look weaker than it is. Use the discrete likelihood: "
            "U, left = pseudo_intervals(X), and then fit(U, left=left).",
            MisleadingData,
            stacklevel=stacklevel,
        )


def warn_of_constants(X: Array, labels: Sequence[str]) -> None:
    """Warn of constant columns, which are about to get random ranks."""
    is_constant = np.fmin.reduce(X, initial=np.inf) == np.fmax.reduce(X, initial=-np.inf)
    if len(X) > 1 and is_constant.any():
        warnings.warn(
            f"There is only one value in {_named(is_constant, labels)}, so the ranks are random, "
            "and any dependence that a fit finds there is noise. Drop such a column, or use "
            "pseudo_intervals, with which it is independent.",
            MisleadingData,
            stacklevel=3,
        )


def warn_unless_uniform(U: Array, labels: Sequence[str], weights: Array | None) -> None:
    """Warn of columns that are `far_from_uniform`."""
    if (is_far := far_from_uniform(U, weights)).any():
        warnings.warn(
            f"The data are far from uniform in {_named(is_far, labels)}, so the fit can find "
            "dependence where there is none. Scaling to [0, 1] is not enough: use pseudo_obs.",
            MisleadingData,
            stacklevel=4,
        )


def _named(chosen: Mask, labels: Sequence[str]) -> str:
    names = listed(labels[j] for j in np.flatnonzero(chosen).tolist())
    return f"columns {names}" if chosen.sum() > 1 else f"column {names}"


def _is_far(U: Array, weights: Array) -> Mask:
    """Hold Kolmogorov's distance of each column to the DKW inequality. Gaps weigh nothing."""
    orders = U.T.argsort()
    ordered = np.take_along_axis(U.T, orders, axis=1)
    present = weights[orders] * ~np.isnan(ordered)
    shares = present / np.maximum(present.sum(axis=1, keepdims=True), 1e-300)
    gaps = np.abs(ordered - shares.cumsum(axis=1) + shares / 2) + shares / 2
    distance = np.fmax.reduce(gaps, axis=1, initial=0)
    bound = np.sqrt(np.log(2 * max(len(orders), 1) / _FALSE_ALARMS) / 2 * (shares**2).sum(axis=1))
    return distance > np.maximum(bound, _HARMLESS)


class _Constructor(classmethod):
    """A classmethod that warns when called on an instance, which it neither reads nor changes."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        method = super().__get__(instance, owner)
        if instance is None:
            return method

        @wraps(method)
        def call(*args: Any, **kwargs: Any) -> Any:
            kind = type(instance).__name__
            warnings.warn(
                f"{method.__name__} returns a new {kind}. It neither uses nor changes the one that "
                f"it is called on, whose families it ignores. Write {method.__qualname__}"
                "(..., families=[...]), and keep the result.",
                stacklevel=2,
            )
            return method(*args, **kwargs)

        return call


if TYPE_CHECKING:  # Type checkers understand no subclass of it.
    from builtins import classmethod as constructor
else:
    constructor = _Constructor
