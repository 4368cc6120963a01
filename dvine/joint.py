"""Joint models: a margin for each column of a table, and a vine copula between them.

By Sklar's theorem the two can be fitted one after the other. The log-density of a row is the sum
of its margins' and the vine's, for discrete and continuous columns alike.

>>> rng = np.random.default_rng(0)
>>> rain = rng.gamma(2, 10, 500)
>>> model = JointModel.fit({"rain": rain, "floods": rng.poisson(rain / 20)})
>>> model.quantile("floods", [0.5, 0.9], given={"rain": [5, 60]})
array([[0, 1],
       [2, 5]])
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from dvine.arguments import as_grid
from dvine.common.alignment import require_aligned
from dvine.common.arrays import Array
from dvine.common.frames import Column, Schema
from dvine.common.storage import Saveable, decode, encode
from dvine.common.validation import Seed, as_count, as_weights
from dvine.common.wording import counted, printable
from dvine.display.text import TextTable
from dvine.fitting.criteria import Criterion, summed
from dvine.guards import MisleadingData, constructor
from dvine.packed_vine import PackedVine
from dvine.rvine import RVine
from dvine.univariate.base import Margin
from dvine.univariate.choice import as_margin
from dvine.univariate.table import TableMargins, numbers_of, read_columns, read_rows, refuse_gaps
from dvine.vine import DVine
from dvine.vine_base import Vine, around, inside


class JointModel(Saveable):
    """An immutable distribution of a table's rows, in the table's own units.

    A table is a pandas or polars frame, a pyarrow table, a dict of columns or an (n, d) array. Its
    columns are matched by name where there are names. An integer is a column's label if there is
    such a label, and otherwise its place. Draws come back as the table of the fit was.

    Parameters
    ----------
    margins : list of shape (d,), or dict by name
        Distributions of `scipy.stats` with their parameters, or a fitted model's `margins`.
    vine : DVine or RVine

    Examples
    --------
    >>> from scipy import stats
    >>> from dvine import Bicop
    >>> vine = DVine([[Bicop("gumbel", (2.0,))]])
    >>> model = JointModel({"claims": stats.poisson(2), "cost": stats.gamma(3)}, vine)
    >>> list(model.simulate(5, random_state=0))
    ['claims', 'cost']
    """

    def __init__(self, margins: Sequence[Any] | Mapping[str, Any], vine: Vine) -> None:
        if not isinstance(vine, Vine):
            raise TypeError("Give margins and a vine. For a fit to data, write JointModel.fit(X).")
        if len(margins) != vine.dim:
            raise ValueError(f"There are {len(margins)} margins for {vine.dim} variables.")
        names: Sequence[Any] = inside(vine).names or range(vine.dim)
        library = "dict" if inside(vine).names else "numpy"
        if isinstance(margins, Mapping):
            names = inside(vine).names or list(margins)
            if set(names) != set(margins):
                raise ValueError(f"The margins must have the vine's names, {list(names)}.")
            margins = [margins[name] for name in names]
            library = "dict"
        checked = tuple(map(as_margin, margins))
        dtypes = ["int64" if margin.is_whole else "float64" for margin in checked]
        schema = Schema(library, tuple(map(Column, names, dtypes)))
        self._set(TableMargins(schema, checked), inside(vine))

    @constructor
    def fit(
        cls,
        X: Any,
        margins: Any = "kernel",
        discrete: Sequence[int | str] | None = None,
        structure: Literal["regular", "canonical", "dvine"] | Vine = "regular",
        *,
        bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
        weights: ArrayLike | None = None,
        **options: Any,
    ) -> Self:
        """Fit the margins, and then the vine.

        Parameters
        ----------
        X : table of shape (n, d)
            It may have gaps. Categories must be ordered, or only two.
        margins : one wish, or a dict or a list with one for each column; default "kernel"
            A wish is "kernel", "empirical", "discrete" or "zero-inflated"; a SciPy distribution
            with its parameters; a SciPy family, to be fitted; a list of families, of which the BIC
            picks one; or ``("zero-inflated", wish)``. Columns that a dict omits get "kernel".
        discrete : list of str or int, optional
            Columns whose margin is the frequencies of their values. Categories and booleans are
            such anyway. So are integers, unless they have over 30 values, none but 0 in a tenth
            of the rows: those get a smooth margin, rounded.
        structure : {"regular", "canonical", "dvine"}, RVine or DVine, default "regular"
            See `RVine.fit`; "dvine" is `DVine.fit`.
        bounds : dict of (low, high) by column, optional
            The support of a kernel margin; None is no bound. By default a column without negative
            values stays so.
        weights : array_like of shape (n,), optional
            How many times each row counts.
        **options
            For the vine's fit, such as `families`, `trunc_lvl`, `first` and `n_jobs`.

        Warns
        -----
        UserWarning
            If a column with a continuous margin has heavy ties, or is far from its margin.
        """
        for key in ("left", "names"):
            if key in options:
                raise TypeError(f"JointModel.fit takes no {key}=, which follows from the table.")
        schema = Schema.of(X)
        data = read_rows(schema, X, "X")
        counts = as_weights(weights, len(data), {"X": X})
        table = TableMargins.fit(schema, data, counts, margins, discrete, bounds)
        remedy = "name them in discrete=, or give them the margin 'zero-inflated'"
        table.warn_if_misfit(data, counts, remedy)
        for key in {"first", "order"} & set(options):
            if np.ndim(options[key]):
                options[key] = numbers_of(options[key], schema, key)
        U = table.intervals(data)
        options |= {"left": U.low, "names": schema.names, "weights": counts}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MisleadingData)  # Said above, with the right remedy.
            if structure == "dvine":
                return cls._around(table, inside(DVine.fit(U.high, **options)))
            if structure not in ("regular", "canonical") and not isinstance(structure, Vine):
                raise ValueError(
                    "structure must be 'regular', 'canonical', 'dvine' or a vine, "
                    f"got {structure!r}."
                )
            return cls._around(table, inside(RVine.fit(U.high, structure, **options)))

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names; their numbers if they have none."""
        return self._table.schema.names

    @property
    def margins(self) -> dict[str, Margin]:
        """Each column's margin, which has `cdf`, `cdf_left`, `quantile` and `logpdf`.

        A category's margin is on its levels' places: 0, 1, ...
        """
        return dict(zip(self.names, self._table.margins, strict=True))

    @property
    def vine(self) -> Vine:
        """The copula: an `RVine` or a `DVine`."""
        return self._vine

    @property
    def n_params(self) -> float:
        """The number of estimated parameters; for a kernel estimate, the effective number."""
        return self._vine.n_params + sum(margin.n_params for margin in self._table.margins)

    def to_uniform(self, X: Any) -> tuple[Array, Array]:
        """Return a table on the copula scale, as `U` and `left` for the vine, both (n, d)."""
        data = self._table.intervals(read_rows(self._table.schema, X, "X"))
        return data.high, data.low

    def logpdf(self, X: Any) -> Array:
        """Return the log-density, (n,), of a table's rows. Discrete values count by probability."""
        rows = self._rows(X)
        data = self._table.intervals(rows)
        margins = [m.logpdf(x) for m, x in zip(self._table.margins, rows.T, strict=True)]
        return np.sum(margins, axis=0) + self._vine.logpdf(data.high, left=data.low, n_jobs=1)

    def pdf(self, X: Any) -> Array:
        """Return the density, (n,), of a table's rows."""
        return np.exp(self.logpdf(X))

    def loglik(self, X: Any, *, weights: ArrayLike | None = None) -> float:
        """Return the log-likelihood of a table. `weights`, (n,), are as in `fit`."""
        return self._likelihood(X, weights)[0]

    def aic(self, X: Any, *, weights: ArrayLike | None = None) -> float:
        """Return -2 `loglik` + 2 `n_params`. Lower is better."""
        return Criterion("aic").score(self.n_params, *self._likelihood(X, weights))

    def bic(self, X: Any, *, weights: ArrayLike | None = None) -> float:
        """Return -2 `loglik` + log(n) `n_params`. Lower is better."""
        return Criterion("bic").score(self.n_params, *self._likelihood(X, weights))

    def cdf(self, X: Any, *, n_points: int = 2**14, random_state: Seed = 0) -> Array:
        """Estimate the chance, (n,), that no variable exceeds each row, as `DVine.cdf` does."""
        columns = zip(self._table.margins, self._rows(X).T, strict=True)
        corners = np.column_stack([margin.cdf(x) for margin, x in columns])
        return self._vine.cdf(corners, n_points=n_points, random_state=random_state)

    def rosenblatt(self, X: Any, *, random_state: Seed = 0) -> Array:
        """Turn a table from this model into (n, d) independent uniforms, as the vine does."""
        data = self._table.intervals(self._rows(X))
        return self._vine.rosenblatt(data.high, left=data.low, random_state=random_state, n_jobs=1)

    def inverse_rosenblatt(self, V: ArrayLike) -> Any:
        """Turn independent uniforms `V`, (n, d), into a table from this model."""
        U = np.atleast_2d(self._vine.inverse_rosenblatt(V, n_jobs=1))
        return self._table.schema.build(self._table.quantile(U))

    def simulate(
        self, n: int, random_state: Seed = None, *, given: Any = None, n_jobs: int | None = -1
    ) -> Any:
        """Draw rows, optionally given some of the variables.

        Parameters
        ----------
        n : int
        random_state : int, Generator or None, default None
        given : dict, Series or frame, optional
            Values by name: single ones, or of shape (n,). The sets that can be given are those of
            `DVine.simulate`.
        n_jobs : int, default -1

        Returns
        -------
        table of shape (n, d)
        """
        values = self._given(given)
        if any(len(x) not in (1, as_count(n, "n")) for x in values.values()):
            raise ValueError(f"given must have one value for each variable, or {n}.")
        conditions = self._table.conditions(values)
        X = self._table.quantile(
            self._vine.simulate(n, random_state, given=conditions, n_jobs=n_jobs)
        )
        for j, x in values.items():
            X[:, j] = x
        return self._table.schema.build(X)

    def quantile(self, variable: int | str, levels: ArrayLike, *, given: Any = None) -> Any:
        """Return the quantiles of one variable, given others.

        Parameters
        ----------
        variable : str or int
        levels : array_like of shape (m,)
        given : table of n rows, or a dict or a Series, optional
            All other variables, or any that form a vine together with `variable`. Its own values,
            if they are there, are not used.

        Returns
        -------
        ndarray of shape (n, m)
        """
        j = self._table.schema.number(variable)
        conditions = self._table.conditions(self._given(given, but=j))
        u = self._vine.quantile(j, levels, given=conditions)
        return self._table.schema.columns[j].decode(self._table.margins[j].quantile(u))

    def conditional_cdf(self, variable: int | str, values: Any, *, given: Any = None) -> Array:
        """Return the chance that one variable is at most `values`, given others.

        Parameters
        ----------
        variable : str or int
        values : a single one, or array_like of shape (n,), (n, m) or (1, m)
        given : table of n rows, or a dict or a Series, optional
            As in `quantile`.

        Returns
        -------
        ndarray of shape (n,) or (n, m)
        """
        j, x = self._values_of(variable, values, given)
        conditions = self._table.conditions(self._given(given, but=j))
        return self._vine.conditional_cdf(j, self._table.margins[j].cdf(x), given=conditions)

    def conditional_logpdf(self, variable: int | str, values: Any, *, given: Any = None) -> Array:
        """Return the log-density of one variable given others, as `conditional_cdf` does."""
        j, x = self._values_of(variable, values, given)
        conditions = self._table.conditions(self._given(given, but=j))
        margin = self._table.margins[j]
        of_copula = self._vine.conditional_logpdf(j, margin.intervals(x).middle, given=conditions)
        grid, shape = as_grid(x, len(next(iter(conditions.values()), [0])))
        return of_copula + margin.logpdf(grid).reshape(shape)

    def to_json(self) -> str:
        """Return the model as strict, versioned JSON."""
        vine = replace(inside(self._vine), atoms={})  # They follow from the margins.
        return encode("joint model", self._table.to_dict() | {"vine": vine.to_dict()})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild a model from the text of `to_json`. Damaged or newer text is a ValueError."""

        def build(saved: dict[str, Any]) -> tuple[TableMargins, PackedVine]:
            table = TableMargins.from_dict(saved)
            is_regular = "partners" in saved["vine"]
            read = PackedVine.regular_from_dict if is_regular else PackedVine.from_dict
            vine = read(saved["vine"])
            if vine.dim != len(table.margins):
                raise ValueError("its vine does not have one variable for each column.")
            return table, vine

        return cls._around(*decode(text, "joint model", build))

    def __repr__(self) -> str:
        return f"{self._summary()!r}\n{self._vine!r}"

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_() + self._vine._repr_html_()

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # It is immutable.

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)  # Pickles outlive changes to the layout.

    @classmethod
    def _around(cls, table: TableMargins, vine: PackedVine) -> Self:
        model = cls.__new__(cls)
        model._set(table, vine)
        return model

    def _set(self, table: TableMargins, vine: PackedVine) -> None:
        packed = replace(vine, names=table.schema.names, atoms=table.atoms())
        self._table = table
        self._vine: Vine = around(RVine if packed.regular else DVine, packed)

    def _summary(self) -> TextTable:
        rows = [[printable(name, 24), repr(margin)] for name, margin in self.margins.items()]
        title = f"Joint model of {counted(len(rows), 'variable')}"
        return TextTable(title, ("variable", "margin"), rows)

    def _rows(self, X: Any) -> Array:
        rows = read_rows(self._table.schema, X, "X")
        refuse_gaps(self._table.schema, dict(enumerate(rows.T)), "X")
        return rows

    def _given(self, given: Any, but: int | None = None) -> dict[int, Array]:
        values = {} if given is None else read_columns(self._table.schema, given, "given")
        values = {j: x for j, x in values.items() if j != but}
        refuse_gaps(self._table.schema, values, "given")
        return values

    def _values_of(self, variable: int | str, values: Any, given: Any) -> tuple[int, Array]:
        require_aligned({"given": given, "values": values})
        j = self._table.schema.number(variable)
        x = self._table.schema.columns[j].encode(values)
        refuse_gaps(self._table.schema, {j: x}, "values")
        return j, x

    def _likelihood(self, X: Any, weights: Any) -> tuple[float, float]:
        log_density = self.logpdf(X)
        counts = as_weights(weights, len(log_density), {"X": X})
        if counts is None:
            return summed(log_density, None)
        return summed(log_density[counts > 0], counts[counts > 0])
