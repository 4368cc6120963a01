"""One regression of y on the selected variables and the covariates, with intervals.

The intervals are Wald's, as statistics packages print them. They do not know that the same rows
chose the variables, so they are too optimistic for one that only just made it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.special import stdtrit

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.scaling import moments, standardised, z_scores
from dvine.common.wording import aligned
from selection.analyses.terms import Estimates, as_effect, terms_of
from selection.responses.regression import LARGEST_VARIANCE, maximum_likelihood
from selection.statistics.columns import polynomials
from selection.study.gaps import has_third_value
from selection.study.reading import Study

CONFIDENCE = 0.95
_NEGLIGIBLE = 1e-7  # Of a standardised column.
_ROWS_PER_COEFFICIENT = 5  # Of the rarest kind, at the least, or else the estimates are doubtful.
_NO_ESTIMATE = (
    "'none' marks an effect that has no finite estimate: the variables separate the outcomes "
    "perfectly, or repeat each other, or are too many for the rows."
)
_TURNS = "An effect that goes both ways was fitted as a curve, and has no one estimate."


@dataclass(frozen=True, eq=False, repr=False)
class Effects(Estimates):
    """The effects of the selected variables, given each other and the covariates. Print it.

    They are not adjusted for the selection. A factor has a term for each level but its first, and
    with three or more unordered classes each term has an effect for each class but the first. A
    group is represented by its strongest member.

    Attributes
    ----------
    names : tuple of str
        Of the k effects.
    kind : {"slope", "odds ratio", "hazard ratio", "rate ratio"}
    estimate, lower, upper : ndarray of shape (k,)
        For one unit, with a 95% interval. NaN where none exists; `notes` says why.
    estimate_per_sd, lower_per_sd, upper_per_sd : ndarray of shape (k,)
        For one standard deviation, which `deviation` holds.
    coef, standard_error : ndarray of shape (k,)
        The slope, or the logarithm of the ratio, for one unit.
    variables : ndarray of int, shape (k,)
        Each effect's column of X; -1 for a covariate.
    covariates : Effects or None
        The covariates' effects in the same regression.
    notes : tuple of str
        What a reader must know of these estimates.
    """

    standard_error: Array
    critical_value: float
    variables: Indices
    is_binary: Mask  # Its column has two values, so a standard deviation is no natural step.
    notes: tuple[str, ...] = ()
    covariates: "Effects | None" = None

    @property
    def lower(self) -> Array:
        """The lower end of each interval."""
        return as_effect(self.coef - self._margin, self.kind)

    @property
    def upper(self) -> Array:
        """The upper end."""
        return as_effect(self.coef + self._margin, self.kind)

    @property
    def lower_per_sd(self) -> Array:
        """The lower end, for one standard deviation."""
        return as_effect((self.coef - self._margin) * self.deviation, self.kind)

    @property
    def upper_per_sd(self) -> Array:
        """The upper end, for one standard deviation."""
        return as_effect((self.coef + self._margin) * self.deviation, self.kind)

    @property
    def _margin(self) -> Array:
        return self.critical_value * self.standard_error

    def rows(self) -> list[list[str]]:
        """Return a table of text: the headings, and then a row for each effect."""
        rows = [[f"{self.kind} ({CONFIDENCE:.0%} interval)", "per unit", "per SD"]]
        per_unit = zip(self.estimate, self.lower, self.upper, strict=True)
        per_sd = zip(self.estimate_per_sd, self.lower_per_sd, self.upper_per_sd, strict=True)
        for k, (of_unit, of_sd) in enumerate(zip(per_unit, per_sd, strict=True)):
            cell = "" if self.is_binary[k] else self._interval(*of_sd)
            rows.append([self.names[k], self._interval(*of_unit), cell])
        return rows

    def _interval(self, estimate: float, lower: float, upper: float) -> str:
        """Show enough digits to tell the interval's ends apart."""
        if np.isnan(estimate):
            return "none"
        if not 1e-3 < max(abs(lower), abs(upper)) < 1e6 or not lower < upper:
            return f"{estimate:.2e} ({lower:.2e} to {upper:.2e})"
        places = int(np.clip(1 - np.floor(np.log10(upper - lower)), 0, 12))
        if self.kind != "slope":
            places = max(places, 2)
        return f"{estimate:.{places}f} ({lower:.{places}f} to {upper:.{places}f})"

    def __repr__(self) -> str:
        if not self.names:
            return "No effects: nothing was selected."
        return "\n".join([*aligned(self.rows()), *self.notes])


class _Fit(NamedTuple):
    """The k effects of each of t standardised terms, on the unitless y. NaN where none exists."""

    coef: Array  # (t, k)
    standard_error: Array  # (t, k)
    critical_value: float
    notes: list[str]


def refit(study: Study, variables: Indices, turning: Indices) -> Effects:
    """Regress y on some columns of X. Those `turning` get a curve, and so no one estimate."""
    family = study.response.family
    terms = terms_of(study, variables)
    given = study.covariates
    values = np.hstack([terms.values, given.values])
    names = [*terms.names, *given.names]
    owner = np.append(terms.owner, np.full(len(given.names), -1))
    mean, deviation = moments(values)
    Z = z_scores(values, mean, deviation)
    Z[:, owner >= 0] = study.seen(Z[:, owner >= 0])
    curves = polynomials(study.table.X[:, turning])
    main_effects = study.with_effects_of(variables).adjusting.values[:, len(given.names) :]
    fit = _fit(study, Z, standardised(np.hstack([curves, main_effects])))

    notes = fit.notes
    if np.isnan(fit.coef[(owner >= 0) & ~np.isin(owner, turning)]).any():
        notes.append(_NO_ESTIMATE)
    if len(turning):
        notes.append(_TURNS)
    has_one_effect = (deviation > 0) & ~np.isin(owner, turning)
    to_units = family.unit(study.response.values) / np.where(has_one_effect, deviation, np.nan)
    labels = family.comparisons(study.response.values, study.response.classes)[1]
    k = len(labels)
    is_binary = np.append(~study.is_continuous[terms.owner], ~has_third_value(given.values))

    def effects_of(chosen: Indices) -> Effects:
        return Effects(
            names=tuple(_labelled(names[term], label) for term in chosen for label in labels),
            kind=family.effect_name,
            coef=(fit.coef * to_units[:, None])[chosen].ravel(),
            deviation=np.repeat(deviation[chosen], k),
            standard_error=(fit.standard_error * to_units[:, None])[chosen].ravel(),
            critical_value=fit.critical_value,
            variables=np.repeat(owner[chosen], k),
            is_binary=np.repeat(is_binary[chosen], k),
        )

    effects = effects_of(np.flatnonzero(owner >= 0))
    if len(variables) == 0:
        return effects
    covariates = effects_of(np.flatnonzero(owner < 0)) if given.names else None
    return replace(effects, notes=tuple(notes), covariates=covariates)


def _fit(study: Study, terms: Array, others: Array) -> _Fit:
    """Fit standardised `terms`, beside `others` whose effects are not wanted."""
    family = study.response.family
    y = family.unitless(study.response.values)
    to_effects, _ = family.comparisons(y, study.response.classes)
    m, k = to_effects.shape
    Z = np.hstack([terms, others])
    is_kept, is_identified = _independent_columns(Z)
    Z = Z * is_kept  # A column of zeros gets no estimate, and changes no other.
    freedom = len(y) - int(is_kept.sum()) - 1
    n_coefficients = m * int(is_kept.sum())
    if n_coefficients >= len(y) - m:
        nothing = np.full((terms.shape[1], k), np.nan)
        return _Fit(nothing, nothing, np.nan, [])

    fit = maximum_likelihood(Z, y, family)
    each = 1 + np.arange(terms.shape[1])  # The intercept comes first.
    coef = fit.coef.reshape(-1, m)[each] @ to_effects
    covariances = fit.covariance.reshape(1 + Z.shape[1], m, -1, m)[each, :, each]
    variance = np.sum((covariances @ to_effects) * to_effects, axis=1)
    exists = (variance < LARGEST_VARIANCE) & is_identified[each - 1, None]
    dispersion = float(family.dispersion(y, fit.predictor, freedom))
    standard_error = np.sqrt(dispersion * np.where(exists, variance, np.nan))

    is_exact = family.effect_name == "slope"  # Only least squares has exact intervals.
    notes = []
    if not is_exact and dispersion > 1:
        notes.append(
            f"The variance is {dispersion:.3g} times the model's, and the intervals allow for that."
        )
    n_informative = family.n_informative(y)
    if not is_exact and n_informative < _ROWS_PER_COEFFICIENT * Z.shape[1]:
        notes.append(
            f"With {Z.shape[1]:,} terms for {n_informative:,} events or rows of the rarest class, "
            "such ratios tend to lie too far from 1."
        )
    critical_value = stdtrit(freedom if is_exact else np.inf, (1 + CONFIDENCE) / 2)
    return _Fit(np.where(exists, coef, np.nan), standard_error, float(critical_value), notes)


def _independent_columns(Z: Array) -> tuple[Mask, Mask]:
    """Find columns that span all the others, and those that are no combination of any others."""
    if Z.shape[1] == 0:
        return np.zeros(0, bool), np.zeros(0, bool)
    triangle, order = qr(Z, mode="r", pivoting=True)
    rank = int(np.sum(np.abs(triangle.diagonal()) > _NEGLIGIBLE * np.sqrt(len(Z))))
    combinations = np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    is_free = np.abs(combinations).max(axis=1, initial=0) < _NEGLIGIBLE
    columns = np.arange(Z.shape[1])
    return np.isin(columns, order[:rank]), np.isin(columns, order[:rank][is_free])


def _labelled(name: str, label: str) -> str:
    return f"{name}, {label}" if label else name
