"""The selector's options as plain data, and its `statistic` as an object that is ready to use."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import RegressorMixin, clone

from dvine.common.arrays import Array
from dvine.common.validation import as_count
from knockoffs.registry import sampler_name
from selection.core.limits import check_cv_repeats
from selection.responses.encoding import Response
from selection.statistics import EstimatorStatistic, LassoStatistic
from selection.statistics.blend import BlendStatistic
from selection.statistics.mlr import MLRStatistic, require_normal_model

STATISTICS = {"lasso": LassoStatistic, "mlr": MLRStatistic, "blend": BlendStatistic}
_NO_EFFECT_ON_RESULT = ("n_jobs", "progress")


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that decide the result, as numbers and text."""

    def plain(value: Any) -> Any:
        if value is None or isinstance(value, str | Real | np.generic):
            return np.asarray(value).item()
        return " ".join(repr(value).split())

    left_out = _NO_EFFECT_ON_RESULT + ("max_variables",) * (options.get("max_variables") is None)
    return {name: plain(v) for name, v in options.items() if name not in left_out}


class ReadyStatistic(NamedTuple):
    """A statistic, set up for one response."""

    function: Callable[..., Any]
    for_audit: Callable[..., Any]  # The same, or a cheaper version.
    words: str
    model: str | None = None  # How it models y, where that is known and not obvious.
    takes_compact: bool = False  # Whether it takes a wide table in that form.


def part_names(sampler: Any, statistic: Any, rule: str) -> dict[str, str]:
    """Name a fitted sampler, the option `statistic`, and a rule."""
    named = {kind: name for name, kind in STATISTICS.items()}
    own = named.get(type(statistic)) or getattr(statistic, "__name__", type(statistic).__name__)
    name = statistic if isinstance(statistic, str) else own
    return {"sampler": sampler_name(sampler), "statistic": name, "rule": rule}


def wanted_response(statistic: Any, response: str) -> str:
    """The selector's option, where it is set, overrides that of one of our statistics."""
    is_ours = isinstance(statistic, tuple(STATISTICS.values()))
    return statistic.response if is_ours and response == "auto" else response


def resolve_statistic(
    statistic: Any, response: Response, class_weight: Any, covariates: Array
) -> ReadyStatistic:
    """Set the statistic up for a response, and for (n, c) covariates."""
    ready = _for_response(statistic, response, class_weight)
    is_ours = isinstance(ready.function, tuple(STATISTICS.values()))
    if is_ours:
        model = response.family.describe(response.values, response.classes)
        ready = ready._replace(
            model=model, takes_compact=type(ready.function) in STATISTICS.values()
        )
    elif isinstance(getattr(ready.function, "estimator", None), RegressorMixin):
        _doubt_regressor(response)
    if covariates.size == 0:
        return ready
    function, for_audit = (
        partial(own, covariates=covariates) if is_ours else partial(_beside, own, covariates)
        for own in (ready.function, ready.for_audit)
    )
    how = "always in the model, unpenalised" if is_ours else "among its columns"
    words = f"{ready.words}; the covariates were {how}"
    return ready._replace(function=function, for_audit=for_audit, words=words)


def _doubt_regressor(response: Response) -> None:
    if response.values.ndim > 1 or (response.classes is not None and len(response.classes) > 2):
        warnings.warn(
            f"The statistic is a regressor, so it takes this {response.kind} response for plain "
            "numbers. The selection is valid, but may miss much. The lasso has a model for it.",
            stacklevel=5,
        )


def _beside(
    statistic: Any, covariates: Array, X: Array, X_knockoff: Array, y: Array, random_state: int
) -> Array:
    """Show the covariates to a statistic that has no argument for them: as their own knockoffs."""
    pair = np.hstack([X, covariates]), np.hstack([X_knockoff, covariates])
    return np.asarray(statistic(*pair, y, random_state=random_state))[: -covariates.shape[1]]


def _for_response(statistic: Any, response: Response, class_weight: Any) -> ReadyStatistic:
    if isinstance(statistic, str) and statistic in STATISTICS:
        statistic = STATISTICS[statistic]()
    if isinstance(statistic, LassoStatistic):
        return _ready_lasso(statistic, response, class_weight)
    if isinstance(statistic, type) or not (callable(statistic) or hasattr(statistic, "fit")):
        raise ValueError(
            f"statistic must be one of {', '.join(map(repr, STATISTICS))}, a callable (X, "
            "X_knockoff, y, random_state) -> W, or an estimator with coefficients or importances; "
            f"got {statistic!r}."
        )
    if class_weight is not None:
        raise ValueError("class_weight is for the lasso, and this statistic does not take it.")
    if isinstance(statistic, MLRStatistic):
        require_normal_model(response)
        ratio = MLRStatistic(response=response.kind)
        return ReadyStatistic(ratio, ratio, ratio.describe())
    words = f"computed with {getattr(statistic, '__name__', None) or repr(statistic)}"
    function = statistic if callable(statistic) else EstimatorStatistic(statistic)
    return ReadyStatistic(function, function, words)


def _ready_lasso(lasso: LassoStatistic, encoded: Response, class_weight: Any) -> ReadyStatistic:
    check_cv_repeats(as_count(lasso.n_repeats, "n_repeats", 1))
    lasso = clone(lasso).set_params(response=encoded.kind)
    if class_weight is not None:
        lasso.set_params(class_weight=class_weight)
    words, weights = lasso.describe(), encoded.class_weights(lasso.class_weight)
    if weights is not None and isinstance(lasso.class_weight, Mapping):
        lasso.set_params(class_weight=dict(enumerate(weights)))  # It sees the classes' codes.

    # The lasso would say so too, but only after the sampler's long fit.
    n, folds = len(encoded.values), as_count(lasso.cv, "cv", 2)
    if n < folds:
        raise ValueError(f"Cross-validation with {folds} folds needs {folds} rows; y has only {n}.")
    if encoded.classes is not None:
        counts = np.bincount(encoded.values.astype(np.int64))
        if counts.min() < folds:
            raise ValueError(
                f"Class '{encoded.classes[counts.argmin()]}' has only {counts.min()} rows; "
                f"cross-validation with {folds} folds needs {folds} of each class."
            )
    return ReadyStatistic(lasso, clone(lasso).set_params(n_repeats=1), words)
