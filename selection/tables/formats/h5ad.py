"""AnnData's .h5ad, through anndata: a matrix X, `obs` about its rows and `var` its columns."""

import warnings
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from dvine.common.wording import listed
from selection.tables.files.cells import Category, Cells
from selection.tables.files.foreign import OTHER_HDF5
from selection.tables.formats.base import Declaration, Syntax, library
from selection.tables.messages import Note, Obstacle, TableError, setting
from selection.tables.reasons import ABOUT_SAMPLES
from selection.values.numbers import tidy

_CELLS_AT_A_TIME = 1 << 21


def _read(content: IO[bytes], _: Callable[[], Iterator[str]], names: str | None) -> Declaration:
    anndata = library("anndata", "an HDF5 file, if it is AnnData (.h5ad),", "anndata")
    import h5py  # anndata brings it along.

    try:
        with h5py.File(content) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern the encodings of old versions.
            if "obs" not in file or "var" not in file:
                raise Obstacle(f"The file is {OTHER_HDF5}.")
            if isinstance(file["obs"], h5py.Dataset):
                raise Obstacle(
                    "The AnnData file has the old layout, from before anndata 0.7. Save it again: "
                    "anndata.read_h5ad(old).write_h5ad(new)."
                )
            return _declare(file, anndata.io, names)
    except (TableError, MemoryError):
        raise
    except Exception as error:  # h5py passes on whatever its decoders raise.
        raise Obstacle(f"The HDF5 file is damaged, or not AnnData after all ({error}).") from None


def _declare(file: Any, io: Any, names: str | None) -> Declaration:
    if "X" not in file:
        layers = listed(file.get("layers", ())) or "none"
        raise Obstacle(f"The AnnData file has no X. Save one of its layers as X: {layers}.")
    obs = io.read_elem(file["obs"])
    var = io.read_elem(file["var"])
    if names is not None and names not in var:
        raise Obstacle(
            f"There is no column {names!r} in var (--names). It has: {listed(var) or 'none'}.",
            remedy=setting(names=None),
        )
    X = file["X"] if hasattr(file["X"], "shape") else io.sparse_dataset(file["X"])
    if tuple(X.shape) != (len(obs), len(var)) or not len(obs):
        raise Obstacle(f"X has the shape {X.shape}, but obs {len(obs)} rows and var {len(var)}.")

    first = 1 + obs.shape[1]  # The IDs and obs come before the variables.
    cells = Cells.empty(len(obs), first + len(var))
    label_columns = {0}
    categories = {}
    cells.put_words(0, obs.index)
    for j, (_, column) in enumerate(obs.items(), 1):
        if column.dtype.kind in "biuf":
            cells.put_numbers(j, column.to_numpy(np.float64, na_value=np.nan))
        else:
            cells.put_words(j, column.astype(object).where(column.notna(), None))
            label_columns.add(j)
        if column.dtype.name == "category":
            categories[j] = Category.of(column.cat.categories, bool(column.cat.ordered))
    if hasattr(X, "to_memory"):  # A sparse matrix is small.
        X = X.to_memory().tocsr()
    step = max(1, _CELLS_AT_A_TIME // max(1, len(var)))
    for start in range(0, len(obs), step):
        rows = slice(start, min(start + step, len(obs)))
        block = X[rows, :]
        if hasattr(block, "toarray"):
            block = block.toarray()
        view = Cells(cells.values[rows], cells.kinds[rows], cells.words)
        view.put_numbers(slice(first, None), block)

    variables = var.index
    if names is not None:
        variables = var[names].astype(object).fillna(var.index.to_series())
    annotations = [obs.index.name or "", *obs.columns]
    notes = []
    if "uns/log1p" in file:
        notes.append(Note("The file says that logarithms were taken of X (uns['log1p'])."))
    return Declaration(
        ([tidy(str(name)) for name in (*annotations, *variables)], cells),
        excluded=dict.fromkeys(range(1, first), ABOUT_SAMPLES),
        label_columns=frozenset(label_columns),
        categories=categories,
        measurements=range(first, first + len(var)),
        id_column=0,
        notes=notes,
        handles_names=True,
        aliases=[str(name) for name in (*annotations, *var.index)],
    )


H5AD = Syntax("AnnData", rb"\x89HDF\r\n", _read)
