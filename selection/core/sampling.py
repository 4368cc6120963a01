"""From the selector's option `sampler` to one that is fitted to the study's columns."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from dvine.common.arrays import Array, Indices
from dvine.common.wording import listed
from knockoffs import DVineKnockoffs, SweepKnockoffs, make_sampler
from knockoffs.base import Sampler
from knockoffs.conditional import ConditionalKnockoffs
from knockoffs.layout import LAYOUT_OPTIONS, Layout
from knockoffs.parts import fit_to
from selection.study.checks import check_size, check_swept_size


def resolve_sampler(
    sampler: Any, n_rows: int, n_variables: int, *, limit: int | None = None, n_columns: int = 0
) -> Any:
    """Return a sampler that may be changed and fitted, if the table is not too large for it.

    `limit` is the option ``max_variables``, and `n_columns` counts each level of a factor.
    """
    if isinstance(sampler, FrozenEstimator):
        return sampler
    if isinstance(sampler, str):
        sampler = make_sampler(sampler)
    elif isinstance(sampler, type) or not (hasattr(sampler, "fit") and hasattr(sampler, "sample")):
        raise ValueError(
            f"sampler must be a name, or an object with methods fit and sample; got {sampler!r}."
        )
    if isinstance(sampler, Sampler) and not isinstance(sampler, SweepKnockoffs):
        vine = isinstance(sampler, DVineKnockoffs)
        check_size(n_rows, n_variables, vine=vine, limit=limit, n_columns=n_columns)
    elif isinstance(sampler, Sampler) or n_columns > n_variables:  # The sweep draws any factors.
        check_swept_size(n_variables, limit=limit, n_columns=n_columns)
    return clone(sampler, safe=False)


def fitted_sampler(
    sampler: Any,
    X: Array,
    names: tuple[str, ...] | None,
    varying: Indices,
    layout: Layout,
    *,
    seed: int,
    n_jobs: int | None,
    progress: bool,
) -> tuple[Any, Indices]:
    """Fit `sampler` to the `varying` columns, unless frozen. Return it and the columns it takes."""
    if isinstance(sampler, FrozenEstimator):
        columns = _columns_of_frozen(sampler.estimator, X.shape[1], names, varying)
        _check_layout(sampler.estimator, layout.take(columns), columns, names)
        return sampler.estimator, columns
    options = sampler.get_params(deep=False) if hasattr(sampler, "get_params") else {}
    if options.get("random_state", 0) is None:
        sampler.set_params(random_state=seed)
    if options.get("n_jobs") == -1:
        sampler.set_params(n_jobs=n_jobs)
    own = layout.take(varying)
    measured = varying[(own.levels == 0) & ~own.given]
    if isinstance(sampler, Sampler):
        sampler.set_params(**_for_columns(options, measured, int(np.sum(~layout.given))))
    sampler = _for_layout(sampler, own, seed)
    named = None if names is None else tuple(names[j] for j in varying)
    fit_to(sampler, columns_at(X, varying), named, progress)
    return sampler, varying


def columns_at(X: Array, columns: Indices) -> Array:
    """Return some columns of X, in rising order. If they are all, that is X itself, not a copy."""
    return X if len(columns) == X.shape[1] else X.take(columns, axis=1)


def _for_layout(sampler: Any, layout: Layout, seed: int) -> Any:
    """Return the sampler, or one around it, that takes the factors and covariates."""
    has_others = (layout.levels > 0) | layout.given
    if has_others.all() and not isinstance(sampler, SweepKnockoffs):
        sampler = SweepKnockoffs(random_state=seed)  # There is no measurement for the other.
    if isinstance(sampler, SweepKnockoffs):
        plain = Layout.of(None, len(has_others))
        own = layout._replace(groups=np.unique(layout.groups, return_inverse=True)[1])
        for name, entry, default in zip(LAYOUT_OPTIONS, own, plain, strict=True):
            if not np.array_equal(option := getattr(sampler, name), entry) and option is not None:
                raise ValueError(
                    f"Leave out the sampler's option {name}: the selector sets it from the factors "
                    "of X, feature_groups and covariates."
                )
            if not np.array_equal(entry, default):
                sampler.set_params(**{name: entry.tolist()})
        return sampler
    if not has_others.any():
        return sampler
    levels, given = layout.levels.tolist(), layout.given.tolist()
    return ConditionalKnockoffs(sampler, levels=levels, given=given, random_state=seed)


def _check_layout(
    sampler: Any, wanted: Layout, columns: Indices, names: tuple[str, ...] | None
) -> None:
    """Refuse a frozen sampler whose knockoffs are not valid for this study."""
    own = Layout.of(sampler if isinstance(sampler, Sampler) else None, len(columns))
    _, first, group = np.unique(own.groups, return_index=True, return_inverse=True)
    is_zero_one = (own.levels == 0) & (wanted.levels == 2)  # Either kind of knockoff will do.
    faults = {
        "with other factors or levels": (own.levels != wanted.levels) & ~is_zero_one,
        "with other covariates": own.given != wanted.given,
        "to groups that are not tested together now": wanted.groups != wanted.groups[first[group]],
    }
    for fault, wrong in faults.items():
        if wrong.any():
            which = listed((j if names is None else names[j] for j in columns[wrong].tolist()), 5)
            raise ValueError(
                f"The frozen or loaded sampler was fitted {fault} (columns: {which}). Give the "
                "same factors, covariates and groups as then, or fit a new one."
            )


def _for_columns(options: dict[str, Any], kept: Indices, p: int) -> dict[str, Any]:
    """Cut down those of a sampler's options that have an entry for each of the p columns."""
    changes: dict[str, Any] = {}
    if len(kept) == p:
        return changes
    if np.shape(options.get("covariance", ())) == (p, p):
        changes["covariance"] = np.asarray(options["covariance"])[np.ix_(kept, kept)]
    if np.shape(options.get("mean", ())) == (p,):
        changes["mean"] = np.asarray(options["mean"])[kept]
    if np.shape(options.get("order", ())) == (p,):
        order = np.asarray(options["order"])
        changes["order"] = np.searchsorted(kept, order[np.isin(order, kept)])
    return changes


def _columns_of_frozen(
    sampler: Any, p: int, names: tuple[str, ...] | None, varying: Indices
) -> Indices:
    """A sampler may have been fitted to every column, or by a selector to the varying ones."""
    width = getattr(sampler, "n_features_in_", p)
    if width not in (p, len(varying)):
        raise ValueError(
            f"The frozen sampler was fitted to {width} columns, but X has {p}, of which "
            f"{len(varying)} vary. Covariates count as columns, and must be the same as then."
        )
    columns = np.arange(p) if width == p else varying
    if names is not None:
        for j, fitted in zip(columns, getattr(sampler, "feature_names_in_", ()), strict=False):
            if names[j] != fitted:
                raise ValueError(
                    f"Column {j} of X is {names[j]!r}, but the frozen sampler has {fitted!r} there."
                )
    return columns
