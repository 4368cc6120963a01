"""What a part of a result supplies. The writers put the parts together, and know none of them.

A part need not come from W. A new one is a small frozen subclass of `Finding`, kept in the field
`extras` of the `Selection`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dvine.common.arrays import Array


class Column(NamedTuple):
    """A column of the table of results, for people to read."""

    heading: str
    cells: Sequence[str]  # One for each column of X. A group is shown by its strongest member's.
    meaning: str  # For a reader who is new to knockoffs.
    in_summary: bool = True  # Or in the report alone.
    selected_only: bool = False  # It says nothing of a variable that was not selected.
    is_long: bool = False  # Its cells may take several lines, so it comes last.


class Exhibit(NamedTuple):
    """A small table that stands apart from the table of results."""

    title: str
    rows: list[list[str]]  # The headings first.
    note: str


class Finding:
    """One part of a result. Each method has a default that adds nothing."""

    def answers(self) -> list[str]:
        """Return what it found, in a sentence or two for the opening."""
        return []

    def columns(self) -> list[Column]:
        """Return its columns of the table of results."""
        return []

    def legend(self) -> list[str]:
        """Return the sentences that go under that table."""
        return []

    def exhibits(self) -> list[Exhibit]:
        """Return its tables."""
        return []

    def cautions(self) -> list[str]:
        """List what a reader must know before relying on the result."""
        return []

    def paragraphs(self) -> list[str]:
        """Return what it has to say apart from the table."""
        return []

    def methods(self) -> list[str]:
        """Return its sentences of a paper's methods section."""
        return []

    def for_variables(self, names: tuple[str, ...]) -> "Finding":
        """Return it as a part of a selection among these variables."""
        return self

    def file_columns(self) -> dict[str, list[Any]]:
        """Return its columns of a result file, each with a plain value for every column of X."""
        return {}

    def file_fields(self) -> dict[str, Any]:
        """Return its fields of a JSON result that are not by variable."""
        return {}


def plain_numbers(values: Array) -> list[float | None]:
    """Return numbers for a file, with None for those that are not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
