"""The tables on which the benchmarks measure."""

import argparse
from pathlib import Path

import numpy as np

from dvine.common.arrays import Array
from selection import designs

GENE_FILE = "lung_expression.csv"
HIV_FILE = "hiv_lopinavir.txt"
DAX_FILE = "dax_returns.csv"
BIKE_FILE = "bike_rentals.csv"
_CLINICAL_COLUMNS = 5


def read_genes(path: Path, p: int) -> Array:
    """Return the first `p` genes of the lung study, in their own units."""
    columns = range(_CLINICAL_COLUMNS, _CLINICAL_COLUMNS + p)
    return np.loadtxt(path, delimiter=",", quotechar='"', skiprows=1, usecols=columns)


def read_hiv(path: Path) -> tuple[list[str], Array, Array]:
    """Return the mutations' names, the drug resistance y, and the 0/1 mutations X."""
    cells = np.loadtxt(path, dtype=str)
    return cells[0, 1:].tolist(), cells[1:, 0].astype(float), cells[1:, 1:].astype(float)


def read_numbers(path: Path) -> Array:
    """Return a table of numbers under a header."""
    return np.loadtxt(path, delimiter=",", skiprows=1)


def gene_modules(n: int, p: int, *, random_state: int | np.random.Generator) -> Array:
    """Simulate standardised expression: ten factors that reach every gene, and modules of 25.

    The factors explain about a quarter of a gene's variance, and its module up to 70% of the rest.
    """
    rng = np.random.default_rng(random_state)
    module = np.arange(p) // 25
    shares = rng.uniform(0, 0.7, p)
    X = np.sqrt(shares) * rng.normal(size=(n, module[-1] + 1))[:, module]
    X += np.sqrt(1 - shares) * rng.normal(size=(n, p))
    X += rng.normal(size=(n, 10)) @ (rng.normal(size=(10, p)) * 0.5 / np.arange(1, 11)[:, None])
    return (X - X.mean(axis=0)) / X.std(axis=0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--genes`` and ``--size``."""
    parser.add_argument("--genes", type=Path, help=f"{GENE_FILE}, to measure it as well")
    parser.add_argument("--size", type=int, default=100, help="variables; the paper has 100")


def tables(arguments: argparse.Namespace) -> dict[str, Array]:
    """Return the t-chain and, if its file was given, the first genes of the lung study."""
    result = {"t-chain": designs.t_chain(p=arguments.size, random_state=0)}
    if arguments.genes:
        genes = read_genes(arguments.genes, arguments.size)
        result["genes"] = (genes - genes.mean(axis=0)) / genes.std(axis=0)
    return result
