"""``dvine-knockoffs sample``: knockoff copies for other tools, or a sampler to reuse."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from dvine.common.writing import write_atomically
from selection.cli.console import say_data, tell
from selection.cli.inputs import seed_of
from selection.cli.outputs import write_all
from selection.cli.request import SampleRequest
from selection.cli.review import checked_inputs
from selection.study.factors import pool_rare_levels
from selection.study.table import Table
from selection.writing.csv_text import csv_lines

if TYPE_CHECKING:
    from knockoffs.base import Sampler

_LINES_AT_A_TIME = 1000


def run(request: SampleRequest) -> None:
    """Fit or load a sampler, then write it, its copies, or both."""
    table, saved, _ = checked_inputs(request)
    table, pooling_notes = pool_rare_levels(table)
    seed = seed_of(request)
    tell("\n".join([str(table), *pooling_notes, f"Seed: {seed}"]))  # The copies go to stdout.

    from selection.cli.method import plan_copies
    from selection.execution.blas import single_blas_thread

    plan = plan_copies(request, table, saved, seed)
    with single_blas_thread():
        sampler = plan.fit(progress=True).sampler
    lines = csv_lines(_rows(sampler, table, request.copies or 1, seed))  # Drawn as they are read.
    writers: dict[str, Callable[[str], object]] = {}
    if request.save_sampler is not None:
        writers[request.save_sampler] = sampler.save
    if request.output is not None:
        writers[request.output] = lambda path: write_atomically(path, "".join(lines))
    write_all(writers)
    if request.output is None and (request.save_sampler is None or request.copies is not None):
        while block := "".join(islice(lines, _LINES_AT_A_TIME)):
            say_data(block)


def _rows(sampler: "Sampler", table: Table, n_copies: int, seed: int) -> Iterator[Sequence[object]]:
    """Yield the header, then the copies. A first column ties each row to the one it copies."""
    positions = np.arange(len(table)) if table.rows is None else table.rows
    labels = table.ids or (positions + 1).tolist()
    factors = {j: levels for j, levels in enumerate(table.levels or ()) if len(levels) > 2}
    yield [*_key_names(table, n_copies), *table.columns]
    for copy, rng in enumerate(np.random.default_rng(seed).spawn(n_copies), 1):
        for label, row in zip(labels, sampler.sample(table, rng).tolist(), strict=True):
            for j, levels in factors.items():
                row[j] = levels[int(row[j])]
            keys = [label, copy] if n_copies > 1 else [label]
            yield [*keys, *row]


def _key_names(table: Table, n_copies: int) -> list[str]:
    """Name the columns that say which row and which copy a line is, unlike any variable."""
    names = ["row" if table.ids is None else "id"]
    if n_copies > 1:
        names.append("copy")
    while set(names) & set(table.columns):
        names = [f"_{name}" for name in names]
    return names
