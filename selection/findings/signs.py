"""A plain regression of y on some of a study's variables. It needs a mask, and no W."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri
from scipy.stats import rankdata

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.scaling import standardised
from selection.adjustment import adjusted, covariate_basis
from selection.responses.regression import Regression, regress
from selection.statistics.columns import polynomials
from selection.study.reading import Study

NEAR_IDENTICAL = 0.9  # A correlation.
_FALSE_ALARMS = 0.05  # Per table.
_FALSE_BENDS = 0.01  # Per variable.
_MOST_HIDDEN = 20
_MONOTONE = 0.7  # The least rank correlation of a curve with its variable that earns it a sign.


class Signs(NamedTuple):
    """What a regression on some of the q tested variables shows."""

    signs: Indices  # (q,): each variable's effect, given the other chosen ones. 0 if it has none.
    scores: Array  # (n, m): the log-likelihood's derivatives in each row's linear predictors.
    turns: Mask  # (q,): whether a chosen variable's curve rises and falls. Its sign is then 0.


class SignModel:
    """y on some of the tested variables, beside the covariates."""

    def __init__(self, study: Study, is_curved: bool = False) -> None:
        response = study.response
        self.family = response.family
        self.indicators = study.hypotheses.indicators
        self.basis = study.adjusting.basis
        self.Z = standardised(study.seen(self.indicators.expand(study.tested_X)))
        self.y = self.family.unitless(response.values)
        has_one_sign = self.family.describe_positive_effect(response.classes) is not None
        self.has_sign = (self.indicators.levels <= 2) & has_one_sign
        self.is_curved = study.is_continuous[study.hypotheses.tested] & is_curved

    def fit(self, chosen: Mask) -> Signs:
        """Regress on the `chosen` variables."""
        used = chosen[self.indicators.owner]
        lines = self.indicators.starts[chosen & self.is_curved]
        curves = standardised(polynomials(self.Z[:, lines]))
        fit = regress(np.hstack([self.basis, self.Z[:, used], curves]), self.y, self.family)
        scores = self.family.score(self.y, fit.predictor).reshape(len(self.y), -1)
        coef = fit.coef.reshape(len(fit.coef), -1)[1 + self.basis.shape[1] :, 0]
        effects = scores[:, 0] @ self.Z  # The way that each unused column would move from 0.
        effects[used], curve_coef = np.split(coef, [used.sum()])

        # A curve has a sign only if it is fitted, and mostly goes one way.
        second, third = np.hsplit(curves * curve_coef, 2)
        fitted = self.Z[:, lines] * effects[lines] + second + third
        ranks = standardised(rankdata(self.Z[:, lines], axis=0))
        trends = np.mean(standardised(rankdata(fitted, axis=0)) * ranks, axis=0)
        effects[self.indicators.starts[self.is_curved]] = 0.0
        effects[lines] = np.where(np.abs(trends) >= _MONOTONE, trends, 0.0)
        signs = np.where(self.has_sign, np.sign(effects[self.indicators.starts]), 0).astype(
            np.int64
        )
        turns = chosen & self.is_curved & self.has_sign & (signs == 0)
        if turns.any():  # Noise alone can bend a weak effect.
            turns[chosen & self.is_curved] &= self._are_bent(fit, len(lines))
        return Signs(signs, scores, turns)

    def _are_bent(self, fit: Regression, k: int) -> Mask:
        """Test each of k variables' two polynomials, which are the last columns, by Wald's χ²."""
        pairs = len(fit.coef) - 2 * k + np.arange(2 * k).reshape(2, k).T
        covariances = fit.covariance[pairs[:, :, None], pairs[:, None]]
        coef = fit.coef[pairs]
        chi_squares = np.vecdot(coef, np.linalg.solve(covariances, coef[..., None])[..., 0])
        freedom = max(len(self.y) - len(fit.coef), 1)
        dispersion = self.family.dispersion(self.y, fit.predictor, freedom)
        return chi_squares > dispersion * chdtri(2, _FALSE_BENDS)

    def hidden_signals(self, selected: Mask, scores: Array) -> list[tuple[int, int]]:
        """Find variables that clearly explain more of y, and have a near-identical neighbour.

        Such a variable loses to its knockoff, which is as good a stand-in as its neighbour.
        """
        owner = self.indicators.owner
        clear = self._clear_columns(selected, scores)
        if len(clear) == 0:
            return []
        given = standardised(adjusted(self.Z, self.basis))  # As the groups would see them.
        correlations = np.abs(given[:, clear].T @ given) / len(given)
        correlations[(owner[clear, None] == owner) | selected[owner]] = 0
        pairs: list[tuple[int, int]] = []
        for column, row in zip(clear, correlations, strict=True):
            neighbours = set(owner[row >= NEAR_IDENTICAL].tolist())
            is_reported = any(j in neighbours or j == owner[column] for j, _ in pairs)
            if neighbours and not is_reported:
                pairs.append((owner[column], owner[row.argmax()]))
        return pairs

    def _clear_columns(self, selected: Mask, scores: Array) -> Indices:
        """Return the columns that pass a score test with Bonferroni's correction, best first."""
        n = len(self.Z)
        in_model = np.hstack([self.basis, self.Z[:, selected[self.indicators.owner]]])
        basis = covariate_basis(in_model, n)
        if basis.shape[1] >= n - 1:
            return np.empty(0, np.int64)
        residuals = adjusted(self.Z, basis)
        chi_squares = (scores.T @ residuals) ** 2 / ((scores**2).T @ residuals**2 + 1e-300)
        evidence = np.where(np.ptp(residuals, axis=0) > 0, chi_squares.max(axis=0), 0)
        clear = np.flatnonzero(evidence > ndtri(_FALSE_ALARMS / 2 / chi_squares.size) ** 2)
        return clear[np.argsort(-evidence[clear])][:_MOST_HIDDEN]
