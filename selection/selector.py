"""Derandomised knockoff selection, as a scikit-learn feature selector.

    table -> sampler -> statistic -> rule -> Selection

The sampler is fitted once. Each draw makes a knockoff copy of X, and a statistic W that compares
every variable with its knockoff. The rule selects from the W of all draws.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from dvine.common.arrays import Array, Indices
from dvine.common.validation import Seed, column_names, is_arrow
from dvine.common.wording import listed
from selection.analyses.marginal import Associations
from selection.analyses.refit import Effects
from selection.core.curves import choose_columns
from selection.core.deciding import apply_rule, estimate_error_rate, plan_audit, with_analyses
from selection.core.draws import run_draws
from selection.core.old_pickles import selection_of_0_1
from selection.core.options import Options
from selection.core.plan import Plan, make_plan
from selection.execution.blas import single_blas_thread
from selection.findings.error_rate import audit_verdict
from selection.findings.outcome import METHODS
from selection.limits import check_draws
from selection.messages import FDRWarning, warn_user
from selection.record import Selection, selection_of
from selection.study.factors import require_no_dates
from selection.study.sides import Sides
from selection.study.table import Table


class KnockoffSelector(SelectorMixin, BaseEstimator):
    """Select variables at a target false discovery rate (FDR), by derandomised knockoffs.

    The question is which variables tell something about y that the others do not.
    The defaults are the published method. `recommended` gives one that holds its FDR better.

    Parameters
    ----------
    sampler : str or object, default "tdck"
        One of `knockoffs.SAMPLER_NAMES`, or an object with ``fit(X)`` and
        ``sample(X, random_state)``, which is cloned and fitted. A fitted sampler wrapped in
        `sklearn.frozen.FrozenEstimator` is used as it is. A dict such as
        ``{"name": "mvr", "copula": True}`` is the named sampler with those options.
    statistic : {"lasso", "mlr", "blend"}, callable or estimator, default "lasso"
        "mlr" is the masked likelihood ratio, and "blend" its mean with the lasso (for a linear
        response; otherwise the lasso's signed square). Or a callable
        ``(X, X_knockoff, y, random_state) -> W`` such as `LassoStatistic`, or an
        estimator with coefficients or importances, which is wrapped in `EstimatorStatistic`.
        A dict gives a named one its options, as for `sampler`.
    fdr : float, default 0.2
        The target.
    fdr_kn : float or None, default None
        The level of each draw's threshold; None means ``fdr / 2``.
    n_draws : int, default 50
        At most 100,000, and at most 100 million divided by the number of variables.
    response : str, default "auto"
        "linear", "logistic", "multinomial", "ordinal", "poisson" or "cox". "auto" is logistic for
        two values, ordinal for more that are ordered categories, multinomial for other categories
        or text, Cox for times and events, and otherwise linear.
    early_stop : bool, default True
        See `knockoff_threshold`.
    audit : bool, default True
        Estimate the real FDR and power on planted signals, and warn with `FDRWarning` if that
        FDR is clearly above the target. The selection is the same either way.
    calibrate : bool, default False
        Run the audit, and select at the highest nominal level whose audited FDR meets the
        target. This is empirical, not the finite-sample guarantee.
    n_jobs : int or None, default -1
        Workers, as in joblib. The result does not depend on it.
    random_state : int, Generator or None, default None
    class_weight : "balanced", dict or None, default None
        Weights for the classes in the lasso statistic; see `LassoStatistic`.
    oversample : bool, default False
        Balance the classes with `selection.preprocessing.stable_smote`. FDR control is lost.
    progress : bool, default False
        Show progress on standard error: bars on a terminal or in a notebook, and otherwise a
        line every 15 seconds.
    rule : str, default "ebh"
        How the draws are combined. "ebh" is the published rule, to which `fdr_kn` and
        `early_stop` belong. "pooled" has more power and can report a single variable; its error
        rate is measured, has no guarantee, and needs tight knockoffs.
    feature_groups : {"auto", "adaptive"}, float, array-like, dict or None, default None
        Test groups of variables, and count the FDR over groups. A number clusters the variables
        at that correlation, and "auto" at 0.7. Or give a label for each column, in order or by
        name, or a dict of lists of members; a column without one stands alone.
        "adaptive" reports groups as small as the data allow. It needs the sampler and the rule of
        `recommended`, and at least 8 draws.
    max_variables : int or None, default None
        Refuse a table with more variables. None is the sampler's own limit: 100,000 for "sweep",
        and 2,000 for the others, whose time and memory grow with the square of that number.
    missing : {"error", "model", "below", "median"}, default "error"
        What to do about NaN in X and in the covariates. "model" fills each gap with its conditional
        mean given the rest of its row. "below" is for measurements under a detection limit.
        "median" can double the real FDR, and warns. No fill looks at y.
    effects : {"linear", "curved", "auto"}, default "linear"
        "curved" lets each measurement act along a curve, such as a U shape. "auto", which
        `recommended` sets, does so if straight lines clearly fall short: for this package's
        statistics, and up to 10,000 variables.

    Attributes
    ----------
    selection_ : Selection
        The frozen record of the result. The attributes below are copies from it.
    q_values_ : ndarray of shape (p,)
        The lowest nominal level that selects each variable; 1 if none does. Under e-BH, a higher
        level can lose a variable again.
    feature_groups_ : ndarray of int, shape (p,)
        A group's columns have the same number, and the same entry in each attribute but
        `directions_`. Without groups, every column has its own. With "adaptive", the groups are
        the reported sets, and any near-duplicates.
    e_values_ : ndarray of shape (p,)
        Averaged over the draws.
    e_cutoff_ : float or None
        e-BH selects a variable when its e-value reaches this. None under another rule.
    statistics_ : ndarray of shape (n_draws, p)
        W for each draw.
    selection_frequency_ : ndarray of shape (p,)
        The share of draws that chose each variable.
    directions_ : ndarray of int, shape (p,)
        The sign of each selected variable's effect given the other selected ones; 0 for the rest.
        It is also 0 with several classes, for a factor with more than two levels, and for all but
        a group's strongest member, and for a curved effect that goes both ways.
    effects_ : Effects
        Their sizes: ``names``, ``estimate``, ``lower`` and ``upper``.
    associations_ : Associations
        Whether there is any signal, and each variable taken alone. It is no part of the selection.
    level_ : float
        The nominal level used: `fdr`, unless calibrated.
    audit_ : Audit or None
        The estimates at `level_`. None without an audit, and with `oversample`.
    sampler_ : object
        The fitted sampler. Constant columns are left out of its fit.
    response_ : str
    classes_ : ndarray or None
        Of two, the positive class comes last. None for a response without classes.
    seed_ : int
        As `random_state`, it repeats the run.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (p,)
        Only when fitted to a frame or a table.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = X[:, :10].sum(axis=1) + rng.normal(size=200)
    >>> selector = KnockoffSelector(n_draws=5, audit=False, random_state=0).fit(X, y)
    >>> bool(selector.get_support()[:10].all())
    True
    """

    def __init__(
        self,
        sampler: Any = "tdck",
        statistic: Any = "lasso",
        fdr: float = 0.2,
        fdr_kn: float | None = None,
        n_draws: int = 50,
        response: str = "auto",
        early_stop: bool = True,
        audit: bool = True,
        calibrate: bool = False,
        n_jobs: int | None = -1,
        random_state: Seed = None,
        *,
        class_weight: str | Mapping[Any, float] | None = None,
        oversample: bool = False,
        progress: bool = False,
        rule: str = "ebh",
        feature_groups: Any = None,
        max_variables: int | None = None,
        missing: str = "error",
        effects: str = "linear",
    ) -> None:
        self.sampler = sampler
        self.statistic = statistic
        self.fdr = fdr
        self.fdr_kn = fdr_kn
        self.n_draws = n_draws
        self.response = response
        self.early_stop = early_stop
        self.audit = audit
        self.calibrate = calibrate
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.class_weight = class_weight
        self.oversample = oversample
        self.progress = progress
        self.rule = rule
        self.feature_groups = feature_groups
        self.max_variables = max_variables
        self.missing = missing
        self.effects = effects

    @classmethod
    def recommended(cls, **options: Any) -> Self:
        """Return a selector with the parts that held the FDR best, at the most power.

        They are the sampler "sweep", the statistic "blend" and the rule "pooled", with curved
        effects where the data call for them. Unlike the published method, this one can report a
        single variable.

        Parameters
        ----------
        **options
            Any of the constructor's.

        Examples
        --------
        >>> KnockoffSelector.recommended(fdr=0.1)
        KnockoffSelector(effects='auto', fdr=0.1, rule='pooled', sampler='sweep',
                         statistic='blend')
        """
        parts: dict[str, Any] = METHODS["recommended"] | {"effects": "auto"}
        return cls(**parts | options)

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        treatment: ArrayLike | None = None,
    ) -> Self:
        """Draw knockoffs and select.

        Parameters
        ----------
        X : array-like of shape (n, p)
            A column of text or of categories is a factor, and is tested as one variable.
        y : array-like of shape (n,) or (n, 2)
            Numbers, or classes of any type. For survival: the time and the event, as two columns
            or as scikit-survival's records.
        covariates : array-like of shape (n,) or (n, c), optional
            Numbers or factors to adjust for: always in the model, and never tested. The default
            is a `Table`'s own.
        subjects : array-like of shape (n,), optional
            A label for each row. The rows of one subject are averaged, since the method needs
            independent ones. A class must be the same throughout a subject. The default is a
            `Table`'s own subjects, if it has any.
        exposure : array-like of shape (n,), optional
            For counts: the time or the population at risk. Its logarithm joins the covariates.
        treatment : array-like of shape (n,), optional
            Each row's arm, of two, in a randomised trial. The variables are then tested for
            changing the treatment's effect. The control is the first in order.

        Returns
        -------
        self
        """
        self.__dict__.pop("selection_", None)  # A failed fit must not pass for a fit.
        with single_blas_thread():
            # 1. Check the options and the data, fill any gaps, and settle what is tested.
            plan = self._plan(X, y, Sides(covariates, subjects, exposure, treatment))

            # 2. Fit the sampler: a model of X alone, which never sees y.
            sampler = plan.sampler.fit(self.progress)

            # 3. Settle whether each variable acts along a straight line or along a curve.
            columns = choose_columns(plan, sampler)

            # 4. For the audit, fit a sparse model that simulates responses with known signals.
            planted = plan_audit(plan, columns)

            # 5. Draw n_draws knockoff copies of X. For each, the statistic W says how much better
            #    every variable explains y, and the audit's responses, than its knockoff does.
            W = run_draws(plan, sampler, columns, planted)

            # 6. Count the false discoveries on the audit's responses.
            audit = None if planted is None else estimate_error_rate(plan, planted, W.planted)

            # 7. Let the rule select from the W of all draws, at the target or the calibrated level.
            selection = apply_rule(plan, sampler, columns, W.real, audit)

            # 8. Regress y on the selected variables for their effects, and test each one alone.
            selection = with_analyses(selection, plan)

        self._adopt(selection)
        if selection.audit is not None and selection.audit.exceeds(selection.fdr):
            warn_user(audit_verdict(selection), FDRWarning)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Return the selected columns.

        Parameters
        ----------
        X : array-like of shape (m, p)
            With the columns of the fit, in the same order.
        """
        if not (_is_table(X) and hasattr(self, "feature_names_in_")):
            return super().transform(X)
        fitted = tuple(self.feature_names_in_)
        if column_names(X) != fitted:
            raise ValueError(f"X must have the columns of the fit, in order: {listed(fitted)}.")
        finite: Any = "allow-nan" if self.missing != "error" else True
        return self._transform(check_array(X, dtype=None, ensure_all_finite=finite, input_name="X"))

    def summary(self) -> str:
        """Describe the result: the selection or why it is empty, the audit's verdict, the seed."""
        return selection_of(self).summary()

    def at(self, fdr: float) -> Selection:
        """Return the selection for another target, from the same draws. See `Selection.at`.

        Parameters
        ----------
        fdr : float
        """
        return selection_of(self).at(fdr)

    @property
    def q_values_(self) -> Array:
        """The lowest nominal level that selects each variable, (p,); 1 if none does."""
        return selection_of(self).q_values.copy()

    @property
    def feature_groups_(self) -> Indices:
        """A number for each column, (p,), which the members of a group share."""
        return selection_of(self).feature_groups.copy()

    @property
    def effects_(self) -> Effects | None:
        """One regression on the selected variables: slopes or ratios, with their intervals."""
        return selection_of(self).effects

    @property
    def associations_(self) -> Associations | None:
        """The global test, and each variable's marginal estimate and q-value."""
        return selection_of(self).associations

    def _plan(self, X: ArrayLike, y: ArrayLike, sides: Sides) -> Plan:
        options = Options.of(self)
        options.check()
        require_no_dates(X)
        validate_data(self, X, dtype=None, ensure_all_finite=False, ensure_min_samples=2)
        if _is_table(X):
            self.feature_names_in_ = np.array(column_names(X), dtype=object)
        if y is None:
            raise ValueError("KnockoffSelector requires y to be passed, but the target y is None.")
        check_draws(int(self.n_draws), self.n_features_in_)
        return make_plan(options, X, y, sides)

    def _adopt(self, selection: Selection) -> None:
        run = selection.run
        self.e_values_ = selection.e_values.copy()
        self.e_cutoff_ = selection.e_cutoff
        self.statistics_ = selection.statistics.copy()
        self.selection_frequency_ = selection.frequency.copy()
        self.directions_ = selection.directions.copy()
        self.level_ = selection.level
        self.audit_ = selection.audit
        self.sampler_ = run.sampler
        self.seed_ = run.seed
        self.response_ = run.response
        self.classes_ = None if run.classes is None else run.classes.copy()
        self.selection_ = selection

    def _get_support_mask(self) -> NDArray[np.bool_]:
        return selection_of(self).support.copy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(KnockoffSelector().get_params() | state)  # An old one lacks options.
        if "_columns" in state and "e_values_" in state:
            self.selection_ = selection_of_0_1(state, Options.of(self))
            del self._columns, self._names

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "selection_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = self.missing != "error"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def check(selector: KnockoffSelector, X: ArrayLike, y: ArrayLike) -> None:
    """Raise the errors, and give the warnings, that a fit would before its long work."""
    with single_blas_thread():
        clone(selector)._plan(X, y, Sides())


def _is_table(X: Any) -> bool:
    """Tell the tables whose column names scikit-learn does not see, or not in every version."""
    return isinstance(X, Table) or is_arrow(X)
