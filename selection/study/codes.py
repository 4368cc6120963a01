"""Covariates whose numbers are names: batches, sites, and the patients of a paired design.

A straight line through such numbers adjusts for nothing.
"""

import re
from dataclasses import replace

import numpy as np

from dvine.common.arrays import Array
from selection.study.factors import RARE
from selection.study.table import Table
from selection.values.names import words_of

_MOST_CODES = 12  # A column of this many whole numbers, or fewer, may well number batches.
_UNIT = (
    r"pat(ient)?|u?subj(ect)?|participant|person|individual|donor|animal|mouse|litter|family"
    r"|household|pair|match(ed)?|set|block|strat(um|a)|cluster|batch|plate|run|site|cent(er|re)"
    r"|hospital|clinic|inst(itution)?|school|study"
)
_ID_WORD = re.compile(rf"({_UNIT})(id|no|nr|num)?|(p|pt)?id(num)?|code")
_NUMBER_WORDS = ("no", "nr", "num", "number")


def are_codes(distinct: Array, n: int) -> bool:
    """Tell whether a covariate's values may number batches.

    A coefficient for each value fits a straight line too, so little is lost if they do not.
    """
    return 2 < len(distinct) <= min(_MOST_CODES, n / (2 * RARE)) and not (distinct % 1).any()


def ids_as_factors(covariates: Table | None) -> Table | None:
    """Make a factor of each covariate that is named as an ID, and has whole numbers that repeat."""
    if covariates is None:
        return None
    X = covariates.X.copy()
    levels = list(covariates.levels or [()] * X.shape[1])
    for j, name in enumerate(covariates.columns):
        is_known = ~np.isnan(X[:, j])
        distinct, codes = np.unique(X[is_known, j], return_inverse=True)
        repeats = 2 < len(distinct) <= len(X) / 2
        if not levels[j] and repeats and not (distinct % 1).any() and _names_an_id(name):
            X[is_known, j] = codes
            levels[j] = tuple(f"{value:.0f}" for value in distinct)
    return replace(covariates, X=X, levels=tuple(levels) if any(levels) else None)


def id_warning(name: str, values: Array) -> str | None:
    """Return a warning if a covariate that is fitted as a straight line may be an ID."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= 2 or (distinct % 1).any():
        return None
    are_matched_sets = counts.min() == counts.max() > 1
    if not (are_matched_sets or _may_name_an_id(name)):
        return None
    return (
        f"The covariate {name!r} is adjusted for as a straight line, but its {len(distinct):,} "
        "whole numbers look like IDs or codes. If they are, make it a factor: text or a category, "
        f"or --factors --keep {name}."
    )


def _names_an_id(name: str) -> bool:
    """Tell "patient", "pair_no" and "tumour_id" from "patient_age" and "copy_number"."""
    words = _subject_words(name)
    return bool(words) and (words[-1] == "id" or all(map(_ID_WORD.fullmatch, words)))


def _may_name_an_id(name: str) -> bool:
    """Tell "seq_batch" and "tumour_site" from "age_donor" and "days_in_hospital"."""
    words = _subject_words(name)
    return 0 < len(words) <= 2 and words[0] != "age" and bool(_ID_WORD.fullmatch(words[-1]))


def _subject_words(name: str) -> list[str]:
    words = words_of(name)
    return words[:-1] if words and words[-1] in _NUMBER_WORDS else words
