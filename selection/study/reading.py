"""From a user's X and y to the rows and columns that the method works on."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.validation import column_names
from dvine.common.wording import listed
from knockoffs.layout import Indicators, Layout
from selection.adjustment import adjusted
from selection.messages import FDRWarning, warn_user
from selection.responses.encoding import Response, encode_response
from selection.study.checks import unexplained_columns, varying_columns
from selection.study.codes import ids_as_factors
from selection.study.covariates import Covariates, read_covariates
from selection.study.exposure import exposure_warning, with_exposure
from selection.study.factors import level_counts, pool_rare_levels, require_no_ids
from selection.study.gaps import completed, has_third_value, without_gaps
from selection.study.groups import read_groups
from selection.study.hypotheses import Hypotheses
from selection.study.leakage import find_leaks, leakage_warning
from selection.study.lone_rows import without_lone_rows
from selection.study.replicates import dependent_rows
from selection.study.sides import Sides, gathered
from selection.study.subjects import (
    subject_codes,
    subject_gaps,
    subject_means,
    subject_response,
    subject_table,
)
from selection.study.survival import follow_up_warning
from selection.study.table import Table
from selection.study.treatment import Treatment, read_treatment


@dataclass(frozen=True, eq=False)
class Study:
    """Checked data, with one row for each independent unit.

    Attributes
    ----------
    table : Table
        The variables, with the factors as codes.
    is_named : bool
        Whether their names are the user's.
    response : Response
    covariates : Covariates
    hypotheses : Hypotheses
    feature_groups : object
        That option, as plain data.
    subjects : ndarray of int or None
        For each of the user's rows, its row in `table`, if they were averaged.
    notes : tuple of str
        What was done to the data.
    dependent_rows : str or None
        A warning, if the rows look like replicates.
    given : Table
        The user's rows, with their gaps filled.
    treatment : Treatment or None
    main_effects : ndarray of int
        With a treatment, the columns of X that the models of y are adjusted for.
    """

    table: Table
    is_named: bool
    response: Response
    covariates: Covariates
    hypotheses: Hypotheses
    feature_groups: Any
    subjects: Indices | None
    notes: tuple[str, ...]
    dependent_rows: str | None
    given: Table
    treatment: Treatment | None = None
    main_effects: Indices = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def adjusting(self) -> Covariates:
        """What every model of y holds: the covariates, and any treatment with its main effects."""
        if self.treatment is None:
            return self.covariates
        indicators = Indicators(level_counts(self.table)[self.main_effects])
        columns = indicators.expand(self.table.X[:, self.main_effects])
        is_reference = np.isin(
            np.arange(len(indicators.owner)), indicators.starts[indicators.levels > 2]
        )
        names = [self.table.columns[j] for j in self.main_effects[indicators.owner[~is_reference]]]
        return Covariates(
            np.column_stack(
                [self.covariates.values, self.treatment.codes, columns[:, ~is_reference]]
            ),
            (*self.covariates.names, self.treatment.name, *names),
        )

    def seen(self, columns: Array) -> Array:
        """Return (n, k) columns as a model of y takes them: with a treatment, as interactions."""
        return columns if self.treatment is None else self.treatment.times(columns)

    def with_effects_of(self, variables: Indices) -> "Study":
        """Make sure that a model of these columns' interactions has their main effects too."""
        return replace(self, main_effects=np.union1d(self.main_effects, variables))

    def at_rows(self, rows: Mask | Indices) -> "Study":
        """Return what a model of y needs of some of the rows."""
        treatment = self.treatment
        return replace(
            self,
            table=self.table[rows],
            response=replace(self.response, values=self.response.values[rows]),
            covariates=self.covariates._replace(values=self.covariates.values[rows]),
            treatment=treatment and treatment._replace(codes=treatment.codes[rows]),
        )

    @property
    def tested_X(self) -> Array:
        """The variables that are tested, (n, q)."""
        return columns_at(self.table.X, self.hypotheses.tested)

    @cached_property
    def is_continuous(self) -> Mask:
        """Which columns of X are measurements of more than two values, their fills aside: (p,)."""
        X = self.table.X
        if self.given.gaps is not None and self.given.shape == X.shape:
            X = np.where(self.given.gaps, np.nan, X)
        return has_third_value(X) & (level_counts(self.table) == 0)

    def completed_X(self) -> Array:
        """Return `tested_X`, with the model's fill in any gaps that a constant has filled."""
        table = completed(self.given)
        if table is self.given:
            return self.tested_X
        X = analysed_variables(table, self.subjects).table.X
        X = np.where(
            level_counts(self.table) > 0, self.table.X, X
        )  # Levels may be pooled otherwise.
        return columns_at(X, self.hypotheses.tested)

    @property
    def layout(self) -> Layout:
        """What the columns of `with_covariates` are."""
        labels = self.hypotheses.labels
        n_covariates = len(self.covariates.names)
        return Layout(
            levels=np.append(level_counts(self.table), np.zeros(n_covariates, np.int64)),
            groups=np.append(labels, labels.max() + 1 + np.arange(n_covariates)),
            given=np.arange(len(labels) + n_covariates) >= len(labels),
        )


def read_study(
    X: ArrayLike,
    y: ArrayLike,
    kind: str,
    sides: Sides = Sides(),  # noqa: B008 (it is immutable)
    *,
    feature_groups: Any = None,
    missing: str = "error",
) -> Study:
    """Check the data, and warn of what is suspect. A `Table` brings its own side columns."""
    given = gathered(X, y, sides)
    exposure = given.exposure
    subjects = given.subjects
    response = read_response(y, kind, order=given.order, has_exposure=exposure is not None)
    n = len(given)
    if len(response.values) != n:
        raise ValueError(f"X has {n} rows, but y has {len(response.values)}.")
    require_no_ids(given)
    side = with_exposure(ids_as_factors(given.covariates), exposure, n)
    given, gap_notes = without_gaps(replace(given, exposure=None), side, missing)

    # Whether the columns have the right roles. The reader has checked a follow-up in a file.
    doubts = [response.warning]
    if given.target is None:
        doubts.append(
            follow_up_warning(
                given,
                getattr(y, "name", None),
                response.values,
                is_measured=response.family.can_average,
            )
        )
    if response.kind == "poisson" and exposure is None:
        doubts.append(exposure_warning(given))

    # One row for each independent unit.
    codes, labels = (None, []) if subjects is None else subject_codes(subjects, n)
    side = without_lone_rows(given.covariates, has_classes=response.classes is not None)
    adjusting, covariate_notes = read_covariates(side, n, len(labels) or n)
    if codes is not None:
        response = subject_response(response, codes, labels)
        adjusting = adjusting._replace(values=subject_means(adjusting.values, codes))
    response = response.with_positive(given.positive)
    table, untestable, variable_notes = analysed_variables(given, codes)
    treatment = read_treatment(given.treatment, codes)
    treatment_notes = [] if treatment is None else [treatment.describe()]

    # What can be tested.
    varying = varying_columns(table.X, table.columns, untestable)
    if adjusting.names and _is_explained(response.values, adjusting.basis):
        raise ValueError("The covariates explain y in full. Is the response among them?")
    hypotheses = _unexplained(Hypotheses(table.columns, varying, table.levels), table, adjusting)
    group_notes: list[str] = []
    if feature_groups is not None:
        groups = read_groups(feature_groups, hypotheses, partial(_residuals, table, adjusting))
        hypotheses = replace(hypotheses, groups=groups.codes, group_names=groups.names)
        feature_groups = groups.option
        group_notes = groups.notes

    replicates = None
    if subjects is None:
        replicates = dependent_rows(table.X[:, hypotheses.tested], response.values, _row_ids(X))
    if not replicates:  # Among replicates, every variable seems to follow from the response.
        leaks = find_leaks(replace(table, gaps=subject_gaps(given.gaps, codes)), response)
        doubts.append(leakage_warning(table, leaks))
    for warning in filter(None, doubts):
        warn_user(warning)
    if replicates:
        warn_user(replicates, FDRWarning)
    return Study(
        table=table,
        is_named=column_names(X) is not None,
        response=response,
        covariates=adjusting,
        hypotheses=hypotheses,
        feature_groups=feature_groups,
        subjects=codes,
        notes=(*treatment_notes, *gap_notes, *covariate_notes, *variable_notes, *group_notes),
        dependent_rows=replicates,
        given=given,
        treatment=treatment,
    )


def read_response(
    y: ArrayLike, kind: str, *, order: tuple[Any, ...] | None, has_exposure: bool
) -> Response:
    """Encode y, given what else is known of it: the order of its classes, or an exposure."""
    if has_exposure and kind not in ("auto", "poisson"):
        raise ValueError(f"An exposure is for counts, with response='poisson'; got {kind!r}.")
    return encode_response(y, "poisson" if has_exposure else kind, order=order)


class Variables(NamedTuple):
    """The variables as they are analysed."""

    table: Table
    untestable: list[int]  # Factors that differ within a subject.
    notes: list[str]


def analysed_variables(table: Table, subjects: Indices | None) -> Variables:
    """Make every change that a study makes to its variables: average subjects, pool rare levels.

    A `Selection` keeps no data, so the report calls this too.
    """
    untestable: list[int] = []
    notes = []
    if subjects is not None:
        notes.append(
            f"The {len(table):,} rows were averaged into one for each of {subjects.max() + 1:,} "
            "subjects."
        )
        table, untestable = subject_table(table, subjects)
    if untestable:
        notes.append(
            "Factors that differ within a subject cannot be averaged, and were not tested: "
            f"{listed(table.columns[j] for j in untestable)}."
        )
    table, pooling_notes = pool_rare_levels(table)
    return Variables(table, untestable, notes + pooling_notes)


def with_covariates(table: Table, covariates: Covariates | None) -> Array:
    """Return the variables, and then the covariates. It may be ``table.X`` itself."""
    if covariates is None or not covariates.names:
        return table.X
    return np.hstack([table.X, covariates.values])


def columns_at(X: Array, columns: Indices) -> Array:
    """Return some columns of X, in rising order. If they are all, that is X itself, not a copy."""
    return X if len(columns) == X.shape[1] else X.take(columns, axis=1)


def _residuals(table: Table, covariates: Covariates, hypotheses: Hypotheses) -> Array:
    """Return what the covariates leave of the tested variables' model columns."""
    return adjusted(hypotheses.indicators.expand(table.X[:, hypotheses.tested]), covariates.basis)


def _unexplained(hypotheses: Hypotheses, table: Table, covariates: Covariates) -> Hypotheses:
    """Leave out the variables that the covariates explain in full."""
    if not covariates.names:
        return hypotheses
    residuals = _residuals(table, covariates, hypotheses)
    spread = hypotheses.indicators.summed(np.ptp(residuals, axis=0))
    return replace(
        hypotheses, tested=unexplained_columns(spread, hypotheses.tested, hypotheses.names)
    )


def _is_explained(y: Array, basis: Array) -> bool:
    """Tell whether a column of y that varies is a combination of the covariates."""
    return bool(np.any((np.ptp(adjusted(y, basis), axis=0) == 0) & (np.ptp(y, axis=0) > 0)))


def _row_ids(table: Any) -> list[str] | None:
    """Return a `Table`'s sample IDs, or a pandas index of text."""
    ids = np.asarray(table.ids if isinstance(table, Table) else getattr(table, "index", None))
    return ids.tolist() if ids.ndim == 1 and all(isinstance(name, str) for name in ids) else None
