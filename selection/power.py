"""What could have been found: the power of the selector on this X, by the size of an effect.

Responses are simulated in which a random variable has an effect of a known size, beside the
covariates and the noise of the real y. `selection.core.planting` does that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Indices
from dvine.common.validation import as_count
from dvine.common.wording import aligned, counted, percent
from selection.analyses.terms import as_effect
from selection.core.plan import make_plan
from selection.core.planting import power_curve, with_rows
from selection.core.repeating import options_to_repeat
from selection.execution.blas import single_blas_thread
from selection.findings.base import Exhibit, Finding, plain_numbers
from selection.limits import FEWEST_ROWS
from selection.messages import quiet
from selection.selector import KnockoffSelector
from selection.study.sides import Sides, gathered

ENOUGH_POWER = 0.8
_SHOWN_SIZES = np.array([2, 3, 4, 5, 6, 8, 12])  # In standard errors.


@dataclass(frozen=True, eq=False, repr=False)
class Power(Finding):
    """The result of `detectable`. Print it for a table.

    Attributes
    ----------
    rows : ndarray of int, shape (r,)
    effects : ndarray of shape (e,)
        Each is a slope in the units of y, or a ratio, for one standard deviation of the variable.
    kind : {"slope", "odds ratio", "hazard ratio", "rate ratio"}
    power, power_se : ndarray of shape (r, e)
        The chance that a variable with such an effect is selected, and its standard error.
    smallest : ndarray of shape (r,)
        The effect that has 80% power. NaN if the largest that was tried has less.
    n_signals : int
        The variables that had the effect at once.
    n_observed : int
        The rows of the data. Power for more is an extrapolation.
    """

    rows: Indices
    effects: Array
    kind: str
    power: Array
    power_se: Array
    smallest: Array
    n_signals: int
    n_observed: int

    def answers(self) -> list[str]:
        """Name the effect that has 80% power."""
        subject = "one variable" if self.n_signals == 1 else f"each of {self.n_signals} variables"
        cases = [
            f"{_size(size)} with {self._rows(n)}"
            for n, size in zip(self.rows, self.smallest, strict=True)
        ]
        return [
            f"For {percent(ENOUGH_POWER)} power, the {self.kind} per SD of {subject} must be "
            f"{'; '.join(cases)}."
        ]

    def exhibits(self) -> list[Exhibit]:
        """Tabulate the power."""
        rows = [[f"{self.kind} per SD", *map(self._rows, self.rows)]]
        for effect, power, error in zip(self.effects, self.power.T, self.power_se.T, strict=True):
            cells = [f"{100 * p:.0f} ± {100 * e:.0f}%" for p, e in zip(power, error, strict=True)]
            rows.append([f"{effect:.3g}", *cells])
        note = (
            f"The chance of being selected, ± its standard error, when {self._planted()} and all "
            "else in the response is noise."
        )
        if self.rows.max() > self.n_observed:
            note += " Added rows come from the sampler's model, so their power is an extrapolation."
        return [Exhibit("What could have been found", rows, note)]

    def methods(self) -> list[str]:
        """Describe the simulation."""
        return [
            f"Power was estimated on simulated responses, in which {self._planted()}.",
            *self.answers(),
        ]

    def file_fields(self) -> dict[str, Any]:
        """Give the table."""
        fields = {
            name: getattr(self, name).tolist() for name in ("rows", "effects", "power", "power_se")
        }
        fields |= {"kind": self.kind, "n_signals": self.n_signals}
        return {"power": fields | {"smallest": plain_numbers(self.smallest)}}

    def _rows(self, n: int) -> str:
        return f"{n:,} rows" + (" (extrapolated)" if n > self.n_observed else "")

    def _planted(self) -> str:
        verb = "has" if self.n_signals == 1 else "have"
        return f"{counted(self.n_signals, 'random variable')} {verb} the effect"

    def __repr__(self) -> str:
        (exhibit,) = self.exhibits()
        return "\n".join([*aligned(exhibit.rows), *self.answers(), exhibit.note])


def _size(effect: float) -> str:
    return "beyond all that were tried" if np.isnan(effect) else f"about {effect:.3g}"


def detectable(
    selector: KnockoffSelector,
    X: ArrayLike,
    y: ArrayLike,
    *,
    rows: Sequence[int] | None = None,
    effects: Sequence[float] | None = None,
    n_signals: int | None = None,
    n_runs: int = 160,
    covariates: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    treatment: ArrayLike | None = None,
) -> Power:
    """Estimate the selector's power on this X, by the size of an effect and the number of rows.

    Each number of rows takes about as long as ten audits.

    Parameters
    ----------
    selector : KnockoffSelector
        Fitted or not; it is not changed. Its seed, workers and `progress` serve here too.
    X : array-like of shape (n, p)
    y : array-like of shape (n,) or (n, 2)
        It gives the noise, the sizes of the classes, or the censoring.
    rows : sequence of int, optional
        Numbers of rows, or of subjects. The default is the study's own.
    effects : sequence of float, optional
        Slopes in the units of y, or ratios, for one standard deviation of a variable. The default
        runs from hopeless to certain.
    n_signals : int, optional
        How many random variables have the effect at once, each with a random sign. The default is
        the fewest that the rule can report: one for the recommended method.
    n_runs : int, default 160
        Simulated responses for each number of rows.
    covariates, subjects, exposure, treatment : array-like, optional
        As in `KnockoffSelector.fit`.

    Returns
    -------
    Power

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, y = rng.normal(size=(100, 8)), rng.normal(size=100)
    >>> selector = KnockoffSelector.recommended(statistic="lasso", n_draws=10, random_state=0)
    >>> found = detectable(selector, X, y, effects=[0.1, 1], n_runs=20)
    >>> (found.power > 0.5).tolist()
    [[False, True]]
    """
    sides = Sides(covariates, subjects, exposure, treatment)
    options = options_to_repeat(selector, gathered(X, y, sides))
    if options.oversample or options.calibrate:
        raise ValueError(
            "Power is estimated at the nominal level: without calibrate or oversample."
        )
    n_runs = as_count(n_runs, "n_runs", 20)
    with single_blas_thread(), quiet(hasattr(selector, "selection_")):
        plan = make_plan(options, X, y, sides)
        n = len(plan.study.table)
        counts = [
            as_count(k, "rows", min(FEWEST_ROWS, n))
            for k in np.ravel(n if rows is None else rows).tolist()
        ]
        if not counts:
            raise ValueError("rows is empty.")
        n_tested = len(plan.study.hypotheses.tested)
        if n_signals is None:
            n_signals = min(plan.rule.fewest_signals(options.fdr), n_tested)
        if as_count(n_signals, "n_signals", 1) > n_tested:
            raise ValueError(f"n_signals is {n_signals}, but only {n_tested} variables are tested.")
        family = plan.study.response.family
        sizes = None if effects is None else _as_sizes(effects, family.effect_name)
        curves = [power_curve(with_rows(plan, k), n_signals, n_runs) for k in counts]

    if sizes is None:
        sizes = _SHOWN_SIZES * np.median([curve.unit for curve in curves])
    estimates = np.array([curve.at(sizes) for curve in curves])
    smallest = np.array([curve.size_for(ENOUGH_POWER) for curve in curves])
    return Power(
        rows=np.array(counts),
        effects=as_effect(sizes, family.effect_name) if effects is None else np.ravel(effects),
        kind=family.effect_name,
        power=estimates[:, 0],
        power_se=estimates[:, 1],
        smallest=as_effect(smallest, family.effect_name),
        n_signals=n_signals,
        n_observed=n,
    )


def _as_sizes(effects: Sequence[float], kind: str) -> Array:
    """Turn slopes or ratios into the sizes of coefficients."""
    values = np.ravel(np.asarray(effects, dtype=np.float64))
    if len(values) == 0 or not np.isfinite(values).all() or (kind != "slope" and values.min() <= 0):
        raise ValueError(f"effects must be {kind}s per standard deviation; got {effects!r}.")
    return np.abs(values if kind == "slope" else np.log(values))
