"""The record of a selection, from which every summary, plot and file is written."""

from typing import Any

from sklearn.utils.validation import check_is_fitted

from selection.findings.outcome import Outcome
from selection.findings.sets import SetOutcome
from selection.writing.summary import summarise


class Selection(Outcome):
    """The frozen result of a fit: ``selector.selection_``, or ``selector.at(fdr)``.

    Nothing that is done to the selector later can change it. The plots and the writers take it
    in place of a selector. Printing it gives its summary.

    Attributes
    ----------
    support : ndarray of bool, shape (p,)
    names : tuple of str
    fdr, level : float
        The target, and the nominal level used for it.
    scores, cutoff : ndarray of shape (p,), float
        A variable is selected when its score reaches the cut-off.
    bars : ndarray
        The score that the rule asks for at each rank.
    q_values, e_values, frequency, directions : ndarray of shape (p,)
    feature_groups, strongest : ndarray of int, shape (p,)
        Each variable's group, and the position of that group's strongest member.
    statistics : ndarray of shape (n_draws, p)
    audit : Audit or None
    effects : Effects or None
        The sizes of the selected variables' effects.
    associations : Associations or None
        The global test, and each variable taken alone.
    settings : dict

    Examples
    --------
    >>> import numpy as np
    >>> from selection import KnockoffSelector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> y = X[:, :10].sum(axis=1) + rng.normal(size=200)
    >>> selector = KnockoffSelector("mvr", n_draws=2, audit=False, random_state=0).fit(X, y)
    >>> bool(selector.selection_.support[:10].all()), int(selector.at(0.01).support.sum())
    (True, 0)
    """

    def summary(self) -> str:
        """Describe the result: the selection or why it is empty, the audit's verdict, the seed."""
        return summarise(self)

    def __repr__(self) -> str:
        return self.summary()


class SetSelection(SetOutcome, Selection):
    """The `Selection` of ``feature_groups="adaptive"``: its groups are the reported sets."""


def selection_of(subject: Any) -> Selection:
    """Return a fitted selector's record. A record is returned as it is."""
    if isinstance(subject, Selection):
        return subject
    check_is_fitted(subject)
    return subject.selection_
