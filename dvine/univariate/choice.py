"""From a user's wish, or a file, to a margin."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dvine.common.arrays import Array
from dvine.fitting.criteria import Criterion
from dvine.univariate.base import Margin, tally
from dvine.univariate.empirical import Discrete, Empirical
from dvine.univariate.kernel import Kernel
from dvine.univariate.parametric import Parametric, is_family, is_frozen
from dvine.univariate.rounded import Rounded
from dvine.univariate.zero_inflated import ZeroInflated

_READERS = {kind.kind: kind.from_dict for kind in (Discrete, Empirical, Kernel, Parametric)}
_SPILL = 1e-6  # The most mass that may lie beyond a bound.
_NAMES = "'kernel', 'empirical', 'discrete' or 'zero-inflated'"


@dataclass(frozen=True)
class Wish:
    """What a user asked for one column: a name, a SciPy distribution, or a list of families."""

    margin: Any
    bounds: tuple[float | None, float | None] | None
    criterion: Criterion

    def fit(self, x: Array, weights: Array) -> Margin:
        """Return the margin for values without gaps. An error's text follows "Column x:"."""
        margin = self.margin
        low, high = self._limits()
        if (low is not None and x.min() < low) or (high is not None and x.max() > high):
            raise ValueError(f"it runs from {x.min():g} to {x.max():g}, beyond its bounds.")
        families = list(margin) if isinstance(margin, list | tuple) else [margin]
        if isinstance(margin, Margin) or is_frozen(margin):
            return self._within_bounds(self._as_it_is(x))
        if families and all(map(is_family, families)):
            return self._within_bounds(Parametric.fit(families, x, weights, self.criterion))
        if len(families) == 2 and families[0] == "zero-inflated":
            return self._zero_inflated(families[1], x, weights)
        if margin == "zero-inflated":
            return self._zero_inflated("kernel", x, weights)
        if margin not in ("discrete", "empirical", "kernel"):
            raise ValueError(
                f"its margin must be {_NAMES}, a distribution such as scipy.stats.norm, or a list "
                f"of such families; got {margin!r}."
            )
        if margin == "discrete" or np.ptp(x) == 0:
            return Discrete(*tally(x, weights))
        if margin == "empirical":
            return Empirical(*tally(x, weights))
        kernel = Kernel.fit(x, weights, low, high)
        if self.bounds is None and x.min() >= 0 and kernel.cdf(np.zeros(1))[0] > _SPILL:
            return Kernel.fit(x, weights, 0.0, None)
        return kernel

    def _limits(self) -> tuple[float | None, float | None]:
        try:
            low, high = (np.inf if x is None else float(x) for x in self.bounds or (None, None))
        except (TypeError, ValueError):
            raise ValueError(f"its bounds must be (low, high), got {self.bounds!r}.") from None
        return low if np.isfinite(low) else None, high if np.isfinite(high) else None

    def _within_bounds(self, margin: Margin) -> Margin:
        low, high = self._limits()
        below = 0.0 if low is None else margin.cdf_left(np.array(low))
        above = 0.0 if high is None else 1 - margin.cdf(np.array(high))
        if below + above > _SPILL:
            raise ValueError(f"{margin!r} reaches beyond its bounds, which only a kernel obeys.")
        return margin

    def _as_it_is(self, x: Array) -> Margin:
        margin = as_margin(self.margin)
        if isinstance(margin, Parametric):
            impossible = x[np.isneginf(margin.logpdf(x))]
            if len(impossible):
                raise ValueError(f"its value {impossible[0]:g} is impossible under {margin!r}.")
        return margin

    def _zero_inflated(self, rest: Any, x: Array, weights: Array) -> Margin:
        zero = x == 0
        if len(np.unique(x[~zero])) < 2:
            return Discrete(*tally(x, weights))
        margin = replace(self, margin=rest).fit(x[~zero], weights[~zero])
        if len(margin.atoms):
            raise ValueError("beside its zeros it must be continuous. Use 'discrete' for counts.")
        share = float(np.average(zero, weights=weights))
        return ZeroInflated(share, margin) if share else margin


def as_margin(margin: Any) -> Margin:
    """Return a margin that needs no data: one of a fitted model, or a frozen distribution."""
    if isinstance(margin, Margin):
        return margin
    if not is_frozen(margin):
        raise TypeError(
            "A margin must be a distribution of scipy.stats with its parameters, such as "
            f"norm(0, 1), or come from a fitted model; got {margin!r}."
        )
    return Parametric(margin)


def margin_from_dict(saved: dict[str, Any]) -> Margin:
    """Rebuild a margin from its `kind` and its `to_dict`."""
    if saved["kind"] == ZeroInflated.kind:
        return ZeroInflated(saved["zeros"], margin_from_dict(saved["rest"]))
    if saved["kind"] == Rounded.kind:
        return Rounded(margin_from_dict(saved["exact"]))
    if saved["kind"] not in _READERS:
        raise ValueError(f"there is no margin {saved['kind']!r} here.")
    return _READERS[saved["kind"]](saved)
