"""The tables on which speed and its accuracy are measured."""

import argparse
from pathlib import Path

import numpy as np

from dvine.numerics.compiler import Array
from selection import designs

_CLINICAL_COLUMNS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--genes`` and ``--size``."""
    parser.add_argument("--genes", type=Path, help="lung_expression.csv, to measure it as well")
    parser.add_argument("--size", type=int, default=100, help="variables; the paper has 100")


def tables(arguments: argparse.Namespace) -> dict[str, Array]:
    """Return the t-chain and, if its file was given, the first genes of the lung study."""
    result = {"t-chain": designs.t_chain(p=arguments.size, random_state=0)}
    if arguments.genes:
        columns = range(_CLINICAL_COLUMNS, _CLINICAL_COLUMNS + arguments.size)
        genes = np.loadtxt(arguments.genes, delimiter=",", skiprows=1, usecols=columns)
        result["genes"] = (genes - genes.mean(axis=0)) / genes.std(axis=0)
    return result
