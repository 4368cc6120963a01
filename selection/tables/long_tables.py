"""Long tables, which have a row for each sample and variable. They are named, not read.

Repeated visits give such rows too, but there each variable has its own column. So a table is long
if two of its columns are crossed, and the names or the lack of other numbers show that one of them
lists variables.
"""

import re
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from selection.tables.files.cells import NUMBER
from selection.tables.frame import Frame
from selection.tables.messages import Note, Obstacle

_VARIABLE_NAME = re.compile(
    r"(?i)(assay|analyte|olink|variable|feature|gene|transcript|protein|peptide|probe|metabolite"
    r"|compound|(bio)?marker|cytokine|taxon|otu|asv|snp|param(eter)?)[ _.-]?(id|name|symbol|cd)?"
)
_VALUE_NAME = re.compile(r"(?i)value|npx|aval|expression|abundance")
_MOST_COLUMNS = 60
_MOST_VALUES = 6  # A measurement may come with its raw count, its error and the like.
_FEWEST_LEVELS = 3


def check_not_long(frame: Frame, target: str | None) -> list[Note]:
    """Refuse a long table, and say how to reshape it. If it may be one of visits, only warn."""
    if len(frame.headers) > _MOST_COLUMNS:
        return []
    response = [] if target is None else frame.matches(target)
    columns = [j for j in range(len(frame.headers)) if j not in response]
    ids = [j for j in columns if frame.is_identifier(j)]
    text = [j for j in columns if frame.is_text(j) and j not in ids]
    has_numbers = frame.count(NUMBER) > 0
    numbers = [j for j in columns if has_numbers[j] and j not in ids + text]
    named_keys = [j for j in columns if _VARIABLE_NAME.fullmatch(frame.headers[j])]
    named_values = [j for j in numbers if _VALUE_NAME.fullmatch(frame.headers[j])]

    @cache
    def codes(j: int) -> NDArray[np.intp]:
        return np.unique(frame.values(j), return_inverse=True)[1]

    notes: list[Note] = []
    for key, sample in product(named_keys + text[::-1], ids + text):
        is_named = key in named_keys and sample in ids and bool(named_values)
        if not _are_crossed(codes(sample), codes(key), loosely=is_named):
            continue
        values = [
            j
            for j in dict.fromkeys(named_values + numbers)
            if _varies_within(codes(j), codes(sample)) and _varies_within(codes(j), codes(key))
        ]
        if not 0 < len(values) <= _MOST_VALUES:
            continue
        advice = _reshaping(frame, sample, key, values[0])
        if key in named_keys or values[0] in named_values or len(numbers) == 1:
            raise Obstacle(f"This is {advice}")
        if len(values) == 1 and not notes:
            notes.append(Note.of_warning(f"This may be {advice}"))
    return notes


def _count_pairs(first: NDArray[np.intp], second: NDArray[np.intp]) -> int:
    return len(np.unique(first * (second.max() + 1) + second))


def _are_crossed(samples: NDArray[np.intp], keys: NDArray[np.intp], loosely: bool) -> bool:
    """Tell whether most samples have most keys, and seldom one twice. Both are codes from 0.

    `loosely`, several of each will do: zeros may be left out, and visits may repeat a pair.
    """
    n_samples = int(samples.max()) + 1
    n_keys = int(keys.max()) + 1
    if loosely:
        fewest_pairs = 2.0 * max(n_samples, n_keys)
    else:
        fewest_pairs = max(0.5 * n_samples * n_keys, 0.8 * len(samples))
    is_possible = fewest_pairs <= min(n_samples * n_keys, len(samples))
    if min(n_samples, n_keys) < _FEWEST_LEVELS or not is_possible:
        return False
    return _count_pairs(samples, keys) >= fewest_pairs


def _varies_within(values: NDArray[np.intp], groups: NDArray[np.intp]) -> bool:
    return bool(_count_pairs(groups, values) > groups.max() + 1)


def _reshaping(frame: Frame, sample: int, key: int, value: int) -> str:
    index, columns, values = (frame.names[j] for j in (sample, key, value))
    layout = "Olink's long layout" if values == "NPX" else "a long table"
    return (
        f"{layout}, with a row for each {index!r} and {columns!r}. Make it wide, with "
        f"{len(frame.distinct(sample)):,} rows and {len(frame.distinct(key)):,} variables: in "
        f"pandas, pivot_table(index={index!r}, columns={columns!r}, values={values!r}); in R, "
        "pivot_wider. Keep the response beside them, or give this file as --response-file. If "
        "each row is a sample after all, give --plain."
    )
