"""How well a selection predicts rows that it has not seen.

Scoring selected variables on the rows that selected them flatters them, and so does
cross-validating only the last regression. So each fold repeats the whole analysis on its training
rows: the fill, the variance filter, the selection and the refit.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.progress import with_progress
from dvine.common.validation import as_count
from dvine.common.wording import aligned, counted
from selection.analyses.main_effects import main_effects_of
from selection.analyses.prediction import lasso_accuracy, refit_accuracy
from selection.core.options import Options
from selection.core.plan import response_kind
from selection.execution.blas import single_blas_thread
from selection.execution.seeds import Stream, spawn_seed
from selection.findings.base import Column, Exhibit, Finding, plain_numbers
from selection.lasso.problem import deal_folds
from selection.messages import quiet, warn_user
from selection.preprocessing import most_variable
from selection.responses.encoding import as_labels
from selection.selector import KnockoffSelector, seed_of
from selection.study.gaps import filled
from selection.study.reading import Study, read_response, read_study
from selection.study.sides import Sides, gathered
from selection.study.stacking import stacked
from selection.study.table import Table
from selection.values.frames import declared_order


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Finding):
    """The result of `validate`. Print it for a summary.

    Attributes
    ----------
    score, lasso_score, baseline_score : float
        On held-out rows, averaged over the folds: of a regression on the selected variables, of a
        lasso on all variables, and of the covariates alone. The first two have the covariates too.
    measure : str
        What the scores are: R², the AUC, Harrell's C, or the share of the deviance explained.
    fold_scores : ndarray of shape (folds, 3)
        Those three scores in each fold. NaN if its rows are all alike in y.
    frequency : ndarray of shape (p,)
        The share of the folds that selected each variable.
    n_selected : ndarray of int, shape (folds,)
    names : tuple of str
    n_new : int or None
        The number of new rows, if those were scored. There is then one fold.
    """

    measure: str
    fold_scores: Array
    frequency: Array
    n_selected: Indices
    names: tuple[str, ...]
    n_new: int | None
    has_covariates: bool

    @property
    def score(self) -> float:
        """That of the selected variables."""
        return float(self._means[0])

    @property
    def lasso_score(self) -> float:
        """That of a lasso on all variables: about what there is to predict."""
        return float(self._means[1])

    @property
    def baseline_score(self) -> float:
        """That of the covariates alone; without any, that of a constant."""
        return float(self._means[2])

    @property
    def _means(self) -> Array:
        return np.nanmean(self.fold_scores, axis=0)

    def answers(self) -> list[str]:
        """Compare the three scores."""
        return [
            f"{self._where()}, the selected variables' {self.measure} was {self.score:.2f}, "
            f"against {self.lasso_score:.2f} for a lasso on all variables and "
            f"{self.baseline_score:.2f} for {self._baseline()}."
        ]

    def exhibits(self) -> list[Exhibit]:
        """Tabulate them."""
        models = ["the selected variables", "a lasso on all variables", self._baseline()]
        rows = [["model", self.measure]]
        rows += [[model, f"{mean:.3f}"] for model, mean in zip(models, self._means, strict=True)]
        if self.n_new is not None:
            note = f"The models were fitted to the old rows, and scored on {self.n_new:,} new ones."
            return [Exhibit("How well it predicts", rows, note)]
        ranges = zip(np.nanmin(self.fold_scores, 0), np.nanmax(self.fold_scores, 0), strict=True)
        cells = ["over the folds", *(f"{low:.2f} to {high:.2f}" for low, high in ranges)]
        note = (
            "Each fold repeated the whole analysis on its training rows, and selected "
            f"{', '.join(map(str, self.n_selected))} variables in turn. A fold that selects none "
            f"predicts from {self._baseline()}."
        )
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
        return [Exhibit("How well it predicts", rows, note)]

    def columns(self) -> list[Column]:
        """Show how stable the selection is."""
        if self.n_new is not None:
            return []
        n_folds = len(self.fold_scores)
        cells = [f"{round(n_folds * share)}/{n_folds}" for share in self.frequency]
        meaning = "In how many folds of the cross-validation the variable was selected again."
        return [Column("folds", cells, meaning)]

    def legend(self) -> list[str]:
        """Explain that column."""
        return ["'folds' counts the folds that selected it again."] if self.n_new is None else []

    def methods(self) -> list[str]:
        """Describe the validation."""
        if self.n_new is not None:
            return self.answers()
        return ["The whole analysis was repeated within each training fold.", *self.answers()]

    def file_columns(self) -> dict[str, list[Any]]:
        """Give each variable's share of the folds."""
        return {"fold_frequency": self.frequency.tolist()} if self.n_new is None else {}

    def file_fields(self) -> dict[str, Any]:
        """Give the scores."""
        figures = ("measure", "score", "lasso_score", "baseline_score", "n_new")
        fields = {name: getattr(self, name) for name in figures}
        fields["fold_scores"] = [plain_numbers(row) for row in self.fold_scores]
        return {"validation": fields | {"n_selected": self.n_selected.tolist()}}

    def for_variables(self, names: tuple[str, ...]) -> "Validation":
        """Keep the frequencies of these variables: those that passed a filter on all rows."""
        by_name = dict(zip(self.names, self.frequency, strict=True))
        if not set(names) <= set(by_name):
            raise ValueError("This validation is of other variables than the selection.")
        return replace(self, names=names, frequency=np.array([by_name[name] for name in names]))

    def _where(self) -> str:
        if self.n_new is None:
            return f"In {len(self.fold_scores)}-fold cross-validation"
        return f"On {counted(self.n_new, 'new row')}"

    def _baseline(self) -> str:
        return "the covariates alone" if self.has_covariates else "a constant"

    def __repr__(self) -> str:
        (exhibit,) = self.exhibits()
        return "\n".join([*aligned(exhibit.rows), exhibit.note])


def validate(
    selector: KnockoffSelector,
    X: ArrayLike,
    y: ArrayLike,
    *,
    cv: int = 5,
    new: tuple[Any, ...] | None = None,
    top_variance: int | None = None,
    covariates: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    treatment: ArrayLike | None = None,
) -> Validation:
    """Repeat the whole analysis within folds, or once for new rows, and score its predictions.

    Parameters
    ----------
    selector : KnockoffSelector
        Fitted or not; it is not changed. Its seed, workers and `progress` serve the folds too.
    X : array-like of shape (n, p)
    y : array-like of shape (n,) or (n, 2)
    cv : int, default 5
        Folds. Each gets its share of every class, or of the events, and whole subjects.
    new : (X_new, y_new), optional
        Score these rows instead. If the fit has covariates or the like, X_new is a `Table` that
        holds them, or a third entry does, such as ``{"covariates": Z_new}``.
    top_variance : int, optional
        In each fold, first keep so many variables: those that vary most in its training rows.
    covariates, subjects, exposure, treatment : array-like, optional
        As in `KnockoffSelector.fit`.

    Returns
    -------
    Validation

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 10))
    >>> y = 2 * X[:, 0] + rng.normal(size=200)
    >>> found = validate(KnockoffSelector.recommended(n_draws=5, random_state=0), X, y, cv=3)
    >>> round(found.score, 1), float(found.frequency[0])
    (0.8, 1.0)
    """
    options = Options.of(selector)
    options.check()
    seed = seed_of(selector)
    table = _with_labels(X, y, Sides(covariates, subjects, exposure, treatment))
    kind = response_kind(options)
    kind = read_response(y, kind, order=table.order, has_exposure=table.exposure is not None).kind
    new_rows = None if new is None else _new_table(new, table)
    all_rows = table if new_rows is None else stacked(table, new_rows)
    missing = table.fill or (new_rows and new_rows.fill) or options.missing
    is_fitted = hasattr(selector, "selection_")
    selector = clone(selector).set_params(
        response=kind, missing=missing, audit=False, progress=False, random_state=seed
    )

    with single_blas_thread(), quiet(is_fitted):
        # This study only supplies the columns that are scored. No step of it looks at y.
        study = read_study(all_rows, np.asarray(all_rows.y), kind, missing=missing)
        units = np.arange(len(all_rows)) if study.subjects is None else study.subjects
        rng = np.random.default_rng(spawn_seed(seed, Stream.VALIDATION))
        if new is None:
            splits = _folds(study, cv, rng)
        else:
            splits = [np.arange(len(study.table)) <= units[len(table) - 1]]
        shown: Iterable[Mask] = splits
        if options.progress:
            shown = with_progress(splits, len(splits), "Validation", "fold")
        folds = []
        for training in shown:
            rows = table[training[units[: len(table)]]]
            folds.append(_run_fold(selector, rows, top_variance, study, training, rng))

    scores = np.array([fold.scores for fold in folds])
    if np.isnan(scores).all():
        raise ValueError("The held-out rows are too few, or too much alike in y, to be scored.")
    selected = np.array([fold.selected for fold in folds])
    return Validation(
        measure=study.response.family.accuracy_name,
        fold_scores=scores,
        frequency=selected.mean(axis=0),
        n_selected=selected.sum(axis=1),
        names=table.columns,
        n_new=None if new is None else len(all_rows) - len(table),
        has_covariates=bool(study.adjusting.names),
    )


class _Fold(NamedTuple):
    selected: Mask  # (p,)
    scores: list[float]  # The selection's, the lasso's and the covariates'.


def _run_fold(
    selector: KnockoffSelector,
    rows: Table,
    top_variance: int | None,
    study: Study,
    training: Mask,
    rng: np.random.Generator,
) -> _Fold:
    """Select from the training `rows`, and score on the rest of the `study`."""
    if selector.missing != "error":
        rows = filled(rows, selector.missing)
    if top_variance is not None:
        rows = most_variable(rows, top_variance)
    try:
        with quiet():
            selection = selector.fit(rows, np.asarray(rows.y)).selection_
    except ValueError as error:
        raise ValueError(f"On the {len(rows):,} training rows of a fold: {error}") from error

    kept = np.flatnonzero(np.isin(study.table.columns, rows.columns))
    selected = np.zeros(study.table.shape[1], bool)
    selected[kept] = selection.support
    study = replace(study, main_effects=main_effects_of(study.at_rows(training), rng))
    scores = [
        refit_accuracy(study, training, kept[selection.discoveries], selection.run.is_curved),
        lasso_accuracy(study, training, kept, rng),
        refit_accuracy(study, training, kept[:0], False),
    ]
    return _Fold(selected, scores)


def _folds(study: Study, cv: int, rng: np.random.Generator) -> list[Mask]:
    """Return each fold's training rows."""
    n = len(study.table)
    if 2 * as_count(cv, "cv", 2) > n:
        raise ValueError(
            f"A fold needs two rows to be scored, so with {n} rows cv is at most {n // 2}."
        )
    folds = deal_folds(study.response.family.strata(study.response.values), cv, rng)
    return [folds != fold for fold in range(cv)]


def _with_labels(X: ArrayLike, y: ArrayLike, sides: Sides) -> Table:
    """Return one table that holds all the inputs, so that its rows can be taken together."""
    table = gathered(X, y, sides)
    labels = as_labels(y)
    if len(labels) != len(table):
        raise ValueError(f"X has {len(table)} rows, but y has {len(labels)}.")
    return replace(table, y=labels, order=declared_order(y) or table.order)


def _new_table(new: tuple[Any, ...], old: Table) -> Table:
    has_sides = isinstance(new, tuple | list) and len(new) == 3 and isinstance(new[2], Mapping)
    if not has_sides and not (isinstance(new, tuple | list) and len(new) == 2):
        raise ValueError(
            "new must be (X_new, y_new), or those and a dict such as {'covariates': Z}."
        )
    table = _with_labels(new[0], new[1], Sides(**new[2]) if has_sides else Sides())
    old_y = np.asarray(old.y)
    new_y = np.asarray(table.y)
    has_classes = old_y.dtype.kind in "US" or len(np.unique(old_y)) == 2
    if old_y.ndim != new_y.ndim or (has_classes and not set(new_y.tolist()) <= set(old_y.tolist())):
        raise ValueError(
            "The new rows' response must be of the same kind, and have no other class."
        )
    n_repeated = len({row.tobytes() for row in old.X} & {row.tobytes() for row in table.X})
    if 2 * n_repeated > len(table):
        warn_user("Most of the new rows are among the old ones, so their score is too good.")
    return table
