"""Groups of variables that are tested together: given by the user, or clustered from X alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dvine.common.arrays import WIDE, Array, Indices
from dvine.common.wording import counted, joined, listed
from knockoffs.limits import MAX_SWEPT_VARIABLES
from selection.study.clusters import clusters
from selection.study.hypotheses import Hypotheses
from selection.values.frames import is_absent

AUTO_CORRELATION = 0.7
ADAPTIVE = "adaptive"
INSEPARABLE = 0.98  # From this correlation on, "adaptive" never reports a variable alone.
ADAPTIVE_CUTS = (0.9, 0.75, 0.6, 0.45)


class Groups(NamedTuple):
    """The groups of the tested variables, numbered in the order of their first members."""

    codes: Indices | None  # None if the rule will form them.
    names: tuple[str, ...]
    notes: list[str]
    option: Any  # What asks for these groups again, as plain data.


def read_groups(
    option: Any, hypotheses: Hypotheses, model_columns: Callable[[Hypotheses], Array]
) -> Groups:
    """Follow the option ``feature_groups``. Only clustering calls `model_columns`."""
    if isinstance(option, str) and option == ADAPTIVE:
        return Groups(None, (), [_adaptive_note()], ADAPTIVE)
    notes: list[str] = []
    if isinstance(option, str | Real | np.bool_):
        cut = _as_cut(option)
        _require_within_limit(len(hypotheses.tested))
        labels = clusters(model_columns(hypotheses), hypotheses.indicators, [cut])[0].tolist()
        how = f"by a correlation of {cut:g} or more"
    else:
        option, notes = _given_labels(option, hypotheses.names)
        labels = [option[j] for j in hypotheses.tested]
        how = "as given"

    grouped = with_groups(hypotheses, labels)
    sizes = np.bincount(grouped.tests)
    if sizes.max() > WIDE:
        raise ValueError(
            f"The group {grouped.group_names[sizes.argmax()]!r} has {sizes.max():,} variables; "
            f"the limit is {WIDE:,}. A variable that stands alone needs no label."
        )
    notes.append(
        f"The variables were grouped {how}: {counted(len(sizes), 'group')}, the largest of "
        f"{sizes.max()}. The FDR counts groups."
    )
    return Groups(grouped.groups, grouped.group_names, notes, option)


def with_groups(hypotheses: Hypotheses, labels: Sequence[str | int | None]) -> Hypotheses:
    """Group the tested variables by their labels. A label that is text also names its group."""
    # A variable without a label gets a key that no other has.
    keys = [(place,) if label is None else label for place, label in enumerate(labels)]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    codes = np.array([numbers[key] for key in keys])
    _, first_members, sizes = np.unique(codes, return_index=True, return_counts=True)

    chosen_names = {}  # Every other group is one variable, under its own name.
    for code, (first, ordinal) in enumerate(zip(first_members, np.cumsum(sizes > 1), strict=True)):
        if isinstance(labels[first], str):
            chosen_names[code] = str(labels[first])
        elif sizes[code] > 1:
            chosen_names[code] = f"group {ordinal}"

    named_members = set(hypotheses.tested[np.isin(codes, list(chosen_names))].tolist())
    taken = {name for j, name in enumerate(hypotheses.names) if j not in named_members}
    names = [hypotheses.names[j] for j in hypotheses.tested[first_members]]
    for code, name in chosen_names.items():
        while name in taken:
            name += " (group)"
        taken.add(name)
        names[code] = name
    return replace(hypotheses, groups=codes, group_names=tuple(names))


def _adaptive_note() -> str:
    cuts = joined([f"{cut:g}" for cut in ADAPTIVE_CUTS], len(ADAPTIVE_CUTS))
    return (
        f"The variables were tested alone (near-duplicates as one), and in clusters at the "
        f"correlations {cuts}. Each selected group is as small as the data allow, and says that at "
        "least one of its members matters. The FDR counts groups."
    )


def _require_within_limit(p: int) -> None:
    if p > MAX_SWEPT_VARIABLES:
        raise ValueError(
            f"Automatic groups (feature_groups, --group) compare every two variables, and take at "
            f"most {MAX_SWEPT_VARIABLES:,}; this table has {p:,}. Give a label for each variable "
            "instead (--group-file), or keep the most variable columns first (--top-variance)."
        )


def _as_cut(option: Any) -> float:
    if option == "auto":
        return AUTO_CORRELATION
    if isinstance(option, str | bool | np.bool_) or not 0 < option < 1:
        raise ValueError(
            "feature_groups must be None, 'auto', 'adaptive', a correlation strictly between 0 and "
            f"1, or a label for each column; got {option!r}."
        )
    return float(option)


def _given_labels(option: Any, names: Sequence[str]) -> tuple[list[str | None], list[str]]:
    """Return each column's label, or None if it stands alone; and any notes."""
    notes = []
    index: Any = getattr(option, "index", None)
    if hasattr(index, "equals") and (
        all(isinstance(name, str) for name in index) or set(map(str, index)) == set(names)
    ):
        option = option.to_dict()
    if isinstance(option, Mapping):
        by_name = _label_by_name(option)
        # The reader calls a column with two levels "sex=M".
        keys = [name if name in by_name else name.rpartition("=")[0] for name in names]
        unknown = sorted(by_name.keys() - set(keys))
        if len(unknown) == len(by_name):
            raise ValueError(
                f"The groups name none of the variables. They have {listed(unknown, 3)}; the "
                f"variables are {listed(names, 3)}."
            )
        if unknown:
            notes.append(
                f"The groups list {counted(len(unknown), 'name')} besides the variables: "
                f"{listed(unknown, 5)}."
            )
        option = [by_name.get(key) for key in keys]
    labels = np.asarray(option, dtype=object)
    if labels.shape != (len(names),):
        raise ValueError(
            f"feature_groups must have one label for each of the {len(names)} columns; got shape "
            f"{labels.shape}."
        )
    return [None if is_absent(label) else str(label) for label in labels], notes


def _label_by_name(option: Mapping[Any, Any]) -> dict[str, Any]:
    """Read a mapping from each variable to its group, or from each group to its members."""
    are_members = [
        np.iterable(value) and not isinstance(value, str | bytes) for value in option.values()
    ]
    if not any(are_members):
        return {str(name): label for name, label in option.items()}
    if not all(are_members):
        raise ValueError(
            "feature_groups must give each variable a label, or each group a list of its members; "
            "this dict does both."
        )
    by_name: dict[str, Any] = {}
    for label, members in option.items():
        for name in map(str, members):
            if by_name.setdefault(name, label) != label:
                raise ValueError(
                    f"{name!r} is in two groups, {by_name[name]!r} and {label!r}. Groups cannot "
                    "overlap."
                )
    return by_name
