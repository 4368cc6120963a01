"""The part of a result that says how well it predicts: the record of `selection.validate`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.wording import aligned, counted
from selection.findings.base import Column, Exhibit, Finding, plain_numbers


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
    baseline: str  # That model, in words.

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
            f"{self.baseline_score:.2f} for {self.baseline}."
        ]

    def exhibits(self) -> list[Exhibit]:
        """Tabulate them."""
        models = ["the selected variables", "a lasso on all variables", self.baseline]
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
            f"predicts from {self.baseline}."
        )
        n_unscored = int(np.isnan(self.fold_scores[:, 0]).sum())
        if n_unscored:
            note += f" {counted(n_unscored, 'fold')} had too little variety in y to be scored."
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

    def __repr__(self) -> str:
        (exhibit,) = self.exhibits()
        return "\n".join([*aligned(exhibit.rows), exhibit.note])
