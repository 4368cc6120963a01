"""One averaged row for each subject, where a subject has several."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.wording import counted, shown
from selection.messages import warn_user
from selection.responses.encoding import Response, encode_response
from selection.study.survival import ONE_ROW_EACH
from selection.study.table import Table
from selection.values.frames import is_absent

_FEWEST_SUBJECTS = 5
_PAIRED = (
    "To compare the rows within each subject, as in a paired design, adjust for the subjects "
    "instead of averaging: --adjust in place of --subject, or covariates= as text or a category."
)


def subject_codes(subjects: ArrayLike, n: int) -> tuple[Indices, list[str]]:
    """Number the subjects in the order of their first rows. Return the numbers and the labels."""
    labels = np.asarray(subjects, dtype=object)
    if labels.shape != (n,):
        raise ValueError(f"subjects must have one label for each of {n} rows, got {labels.shape}.")
    numbers: dict[object, int] = {}
    for row, label in enumerate(labels):
        if is_absent(label):
            raise ValueError(f"subjects has a missing value in row {row}.")
        numbers.setdefault(label, len(numbers))
    if len(numbers) < _FEWEST_SUBJECTS:
        raise ValueError(
            f"The rows belong to only {counted(len(numbers), 'subject')}; at least "
            f"{_FEWEST_SUBJECTS} are needed."
        )
    return np.array([numbers[label] for label in labels]), list(map(str, numbers))


def subject_means(values: Array, codes: Indices) -> Array:
    """Average the rows of each subject. What is constant within a subject stays exact."""
    first = values[np.unique(codes, return_index=True)[1]]
    totals = np.zeros(first.shape)
    np.add.at(totals, codes, values - first[codes])
    return first + (totals.T / np.bincount(codes)).T


def subject_gaps(gaps: Mask | None, codes: Indices | None) -> Mask | None:
    """Tell which of the averaged cells had a gap in every row. Without subjects, that is `gaps`."""
    if gaps is None or codes is None:
        return gaps
    return subject_means(gaps.astype(np.float64), codes) == 1


def subject_response(response: Response, codes: Indices, labels: list[str]) -> Response:
    """Return one response for each subject: the mean of a measurement, or else the shared value."""
    means = subject_means(response.values, codes)
    differs = (means[codes] != response.values).reshape(len(codes), -1).any(axis=1)
    if differs.any() and not response.family.can_average:
        is_survival = response.values.ndim == 2
        advice = ONE_ROW_EACH if is_survival else f"{_PAIRED} Or keep one row of each subject."
        raise ValueError(
            f"The response differs within {counted(len(set(codes[differs])), 'subject')}, such as "
            f"{shown(labels[codes[differs.argmax()]])}, and a {response.kind} response cannot be "
            f"averaged. {advice}"
        )
    if differs.any():
        _warn_of_variation_within(response.values, means[codes])
    seen = means if response.classes is None else response.classes[means.astype(np.int64)]
    order = None if response.classes is None else response.classes.tolist()
    return replace(encode_response(seen, response.kind, order=order), warning=response.warning)


def _warn_of_variation_within(y: Array, means: Array) -> None:
    """Warn if the subjects' `means`, given for each row, keep under half of the variance of y."""
    scale = np.abs(y).max()
    share = np.var((y - means) / scale) / np.var(y / scale)
    if share > 0.5:
        warn_user(
            f"{share:.0%} of the response's variance is within subjects, and is averaged away: "
            f"only the differences between subjects are analysed. {_PAIRED}"
        )


def subject_table(table: Table, codes: Indices) -> tuple[Table, list[int]]:
    """Return the variables with one averaged row for each subject.

    Two levels that differ within a subject become a share. More levels have no mean: those factors
    are made constant, and their positions returned.
    """
    means = subject_means(table.X, codes)
    lost = []
    levels = list(table.levels or ())
    for j, labels in enumerate(levels):
        if labels and (means[codes, j] != table.X[:, j]).any():
            levels[j] = ()
            if len(labels) > 2:
                means[:, j] = 0
                lost.append(j)
    return Table(means, table.columns, levels=tuple(levels) if any(levels) else None), lost
