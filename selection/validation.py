"""How well a selection predicts rows that it has not seen.

Scoring selected variables on the rows that selected them flatters them, and so does
cross-validating only the last regression. So each fold repeats the whole analysis on its training
rows: the fill, the variance filter, the selection and the refit.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.progress import with_progress
from dvine.common.validation import as_count, column_names
from selection.analyses.main_effects import main_effects_of
from selection.analyses.prediction import by_lasso, by_refit
from selection.core.plan import response_kind
from selection.core.repeating import options_to_repeat
from selection.execution.blas import single_blas_thread
from selection.execution.seeds import Stream, spawn_seed
from selection.findings.accuracy import Validation
from selection.lasso.problem import deal_folds
from selection.messages import quiet, warn_user
from selection.preprocessing import most_variable
from selection.responses.encoding import as_labels
from selection.selector import KnockoffSelector
from selection.study.covariates import pair_column
from selection.study.gaps import filled
from selection.study.reading import Study, read_response, read_study
from selection.study.sides import Sides, gathered
from selection.study.stacking import stacked
from selection.study.table import Table
from selection.values.frames import declared_order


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
    table = _with_labels(X, y, Sides(covariates, subjects, exposure, treatment))
    options = options_to_repeat(selector, table)
    kind = response_kind(options)
    kind = read_response(y, kind, order=table.order, has_exposure=table.exposure is not None).kind
    new_rows = None if new is None else _new_table(new, table)
    all_rows = table if new_rows is None else stacked(table, new_rows)
    missing = table.fill or (new_rows and new_rows.fill) or options.missing
    for_folds = clone(selector).set_params(
        response=kind,
        missing=missing,
        audit=False,
        progress=False,
        random_state=options.random_state,
    )

    with single_blas_thread(), quiet(hasattr(selector, "selection_")):
        # This study only supplies the columns that are scored. No step of it looks at y.
        all_rows, pairs = _without_pairs(all_rows)
        study = read_study(all_rows, np.asarray(all_rows.y), kind, missing=missing)
        units = np.arange(len(all_rows)) if study.subjects is None else study.subjects
        old_units = units[: len(table)]
        rng = np.random.default_rng(spawn_seed(options.random_state, Stream.VALIDATION))
        if new is None:
            splits = _folds(study, pairs, cv, rng)
        else:
            splits = [np.arange(len(study.table)) <= old_units.max()]
        shown: Iterable[Mask] = splits
        if options.progress:
            shown = with_progress(splits, len(splits), "Validation", "fold")
        folds = [
            _run_fold(for_folds, table[training[old_units]], top_variance, study, training, rng)
            for training in shown
        ]

    selected = np.array([fold.selected for fold in folds])
    return Validation(
        measure=study.response.family.accuracy_name,
        fold_scores=_scores(study, splits, folds),
        frequency=selected.mean(axis=0),
        n_selected=selected.sum(axis=1),
        names=table.columns,
        n_new=None if new is None else len(all_rows) - len(table),
        baseline=_describe_baseline(study),
    )


class _Fold(NamedTuple):
    selected: Mask  # (p,)
    predictors: list[Array]  # Of the held-out rows: by the selection, a lasso and the covariates.


def _run_fold(
    selector: KnockoffSelector,
    rows: Table,
    top_variance: int | None,
    study: Study,
    training: Mask,
    rng: np.random.Generator,
) -> _Fold:
    """Select from the training `rows`, and predict the rest of the `study`."""
    try:
        with quiet():
            if selector.missing != "error":
                rows = filled(rows, selector.missing)
            if top_variance is not None:
                rows = most_variable(rows, top_variance)
            kept = np.flatnonzero(np.isin(study.table.columns, rows.columns))
            if np.shape(selector.feature_groups) == study.table.shape[1:]:  # A label a column.
                labels = np.asarray(selector.feature_groups, dtype=object)[kept].tolist()
                selector = clone(selector).set_params(feature_groups=labels)
            selection = selector.fit(rows, np.asarray(rows.y)).selection_
    except ValueError as error:
        raise ValueError(f"On the {len(rows):,} training rows of a fold: {error}") from error

    selected = np.zeros(study.table.shape[1], bool)
    selected[kept] = selection.support
    study = replace(study, main_effects=main_effects_of(study.at_rows(training), rng))
    predictors = [
        by_refit(study, training, kept[selection.discoveries], selection.run.is_curved),
        by_lasso(study, training, kept, rng),
        by_refit(study, training, kept[:0], False),
    ]
    return _Fold(selected, predictors)


def _scores(study: Study, splits: list[Mask], folds: list[_Fold]) -> Array:
    family = study.response.family
    y = family.unitless(study.response.values)
    all_scored = y[~np.all(splits, axis=0)]
    scores = [
        [family.accuracy(y[~training], predictor, all_scored) for predictor in fold.predictors]
        for training, fold in zip(splits, folds, strict=True)
    ]
    if np.isnan(scores).all():
        raise ValueError("The held-out rows are too few, or too much alike in y, to be scored.")
    return np.array(scores)


def _folds(study: Study, pairs: Indices | None, cv: int, rng: np.random.Generator) -> list[Mask]:
    """Return each fold's training rows. A pair stays together."""
    most = len(study.table) // 2 if pairs is None else pairs.max() + 1
    if as_count(cv, "cv", 2) > most:
        raise ValueError(f"A fold needs two rows to be scored, so here cv is at most {most}.")
    if pairs is None:
        folds = deal_folds(study.response.family.strata(study.response.values), cv, rng)
    else:
        folds = deal_folds(np.zeros(most, np.int64), cv, rng)[pairs]
    return [folds != fold for fold in range(cv)]


def _without_pairs(table: Table) -> tuple[Table, Indices | None]:
    """A new pair has no coefficient, so no prediction can use that covariate. Return its codes."""
    j = pair_column(table.covariates)
    if j is None or table.covariates is None or table.subjects is not None:
        return table, None
    pairs = np.unique(table.covariates.X[:, j], return_inverse=True)[1]
    others = table.covariates.take(np.arange(table.covariates.shape[1]) != j)
    return replace(table, covariates=others if others.columns else None), pairs


def _describe_baseline(study: Study) -> str:
    if study.treatment is not None:
        return "the main effects without interactions"
    return "the covariates alone" if study.covariates.names else "a constant"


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
    if column_names(new[0]) is None and table.shape[1] != old.shape[1]:
        raise ValueError(f"X has {old.shape[1]} columns, but X_new has {table.shape[1]}.")
    if column_names(new[0]) is None:
        table = replace(table, columns=old.columns)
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
