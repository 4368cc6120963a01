"""A selection as CSV or JSON, with all that is needed to repeat it."""

import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.storage import encode
from dvine.common.validation import column_names
from dvine.common.writing import write_atomically
from dvine.numerics.compiler import backend
from selection.findings.registry import findings_of
from selection.messages import quiet
from selection.record import Selection, selection_of
from selection.selector import KnockoffSelector
from selection.study.factors import as_table
from selection.study.gaps import without_gaps
from selection.study.reading import analysed_variables
from selection.study.table import Table
from selection.writing.csv_text import csv_lines
from selection.writing.summary import cautions

__all__ = ["write_results"]

# Every column keeps the place that it had when it was released. New ones go last.
_RELEASED_COLUMNS = (
    *("variable", "selected", "e_value", "frequency", "direction", "mean_w"),
    *("e_cutoff", "positive_class", "seed", "version", "settings"),
    *("q_value", "score", "group", "strongest"),
    *("estimate", "lower", "upper", "marginal_estimate", "marginal_q"),
)


def write_results(
    path: str | os.PathLike[str],
    selector: KnockoffSelector | Selection,
    X: ArrayLike,
    *,
    command: str | None = None,
) -> None:
    """Write a row per variable, in the order of the columns, atomically.

    Parameters
    ----------
    path : str or path-like
        JSON if it ends in ``.json``, and CSV otherwise.
    selector : KnockoffSelector or Selection
        Fitted.
    X : Table or array-like of shape (n, p)
        What it was fitted to. JSON records a `Table`'s account of what was read.
    command : str, optional
        A command line that repeats the run, to record with the settings.
    """
    selection = selection_of(selector)
    table = fitted_table(selection, X, path)
    if Path(path).suffix.lower() == ".json":
        text = _as_json(selection, table, command)
    else:
        text = _as_csv(selection, command)
    write_atomically(path, text.encode(errors="backslashreplace"))


def fitted_table(selection: Selection, X: ArrayLike, output: str | os.PathLike[str]) -> Table:
    """Check that `X` has the variables of the fit, and that `output` is not its file."""
    table = _named(selection, X)
    if (
        Path(output).exists()
        and Path(table.source).exists()
        and Path(output).samefile(table.source)
    ):
        raise ValueError(f"Writing {output} would overwrite the table. Choose another name.")
    return table


def analysed_table(selection: Selection, X: ArrayLike) -> Table:
    """Return the variables as the fit saw them: gaps filled, and subjects averaged."""
    run = selection.run
    table = _named(selection, X)
    if "missing" in run.options:
        covariates = None if run.subjects is not None else run.covariates
        side = None if covariates is None else Table(covariates.values, covariates.names)
        with quiet():
            table, _ = without_gaps(table, side, run.options["missing"])
    analysed = analysed_variables(table, run.subjects).table
    if run.y is not None and len(run.y) != len(analysed):
        raise ValueError("X does not have the rows that the selector was fitted to.")
    return replace(analysed, target=table.target)


def _named(selection: Selection, X: ArrayLike) -> Table:
    table = X if isinstance(X, Table) else as_table(X)
    if column_names(X) is None:
        table = replace(table, columns=selection.names)
    if table.columns != selection.names or table.shape[1] != len(selection.names):
        raise ValueError("X does not have the columns that the selector was fitted to.")
    return table


def _as_csv(selection: Selection, command: str | None) -> str:
    run = selection.run
    classes = [] if run.classes is None else run.classes.tolist()
    # Comment lines would trip CSV readers, so the run's facts are repeated in every row.
    facts = {
        "e_cutoff": selection.e_cutoff,
        "positive_class": classes[1] if len(classes) == 2 else None,
        "seed": run.seed,
        "version": run.version,
        "settings": command or json.dumps(selection.settings),
    }
    repeated = {name: [fact] * len(selection.names) for name, fact in facts.items()}
    columns = _in_order(_columns(selection) | repeated)
    return "".join(csv_lines([list(columns), *zip(*columns.values(), strict=True)]))


def _as_json(selection: Selection, table: Table, command: str | None) -> str:
    run = selection.run
    content: dict[str, Any] = {
        "software": {"dvine-knockoffs": run.version, "numpy": np.__version__, "backend": backend()},
        "command": command,
        "seed": run.seed,
        "settings": selection.settings,
        "parts": run.parts,
        "data": _about_data(selection, table),
        "cautions": cautions(selection),
    }
    for finding in findings_of(selection):
        content |= finding.file_fields()
    columns = _in_order(_columns(selection))
    rows = zip(*columns.values(), strict=True)
    content["variables"] = [dict(zip(columns, row, strict=True)) for row in rows]
    return json.dumps(json.loads(encode("selection", content)), indent=1) + "\n"


def _columns(selection: Selection) -> dict[str, list[Any]]:
    columns = {"variable": list(selection.names)}
    for finding in findings_of(selection):
        columns |= finding.file_columns()
    return columns


def _in_order(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    released = {name: columns[name] for name in _RELEASED_COLUMNS if name in columns}
    return released | columns


def _about_data(selection: Selection, table: Table) -> dict[str, Any]:
    run = selection.run
    levels_by_name = zip(selection.names, run.hypotheses.levels or (), strict=False)
    return {
        "source": table.source,
        "rows": len(table),
        "sha256": hashlib.sha256(table.X.astype("<f8").tobytes()).hexdigest(),
        "target": table.target,
        "response": run.response,
        "classes": None if run.classes is None else run.classes.tolist(),
        "covariates": [] if run.covariates is None else list(run.covariates.names),
        "factors": {name: list(levels) for name, levels in levels_by_name if levels},
        "left_out": table.left_out,
        "notes": [*table.notes, *run.notes],
        "subjects": None if run.subjects is None else int(run.subjects.max()) + 1,
    }
