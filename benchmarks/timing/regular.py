"""Time regular vines, continuous and mixed, beside pyvinecopulib.

    python -m benchmarks.timing.regular [--genes FILE]

Both libraries get the same data, families and criterion, and one thread. Set DVINE_BACKEND=numpy
for the figures without Numba.
"""

import argparse
from pathlib import Path

import numpy as np
import pyvinecopulib as pv
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks import runner
from benchmarks.accuracy.regular import controls, random_peer
from benchmarks.datasets import GENE_FILE, gene_modules, read_genes
from benchmarks.timing.vines import PSI0, timed
from dvine import RVine, backend, pseudo_intervals, pseudo_obs
from dvine.common.arrays import Array

ROWS = 1000


def from_random_vine(d: int) -> Array:
    """Draw from a vine with five trees of random families."""
    peer = random_peer(np.random.default_rng(0), d, 5)
    return RVine.from_vinecopulib(peer.to_json()).simulate(ROWS, random_state=0)


def mixed_table() -> Array:
    """Return two 0/1 columns, three counts and five measurements."""
    X = from_random_vine(10)
    X[:, :2] = X[:, :2] > 0.6
    X[:, 2:5] = stats.poisson(2).ppf(X[:, 2:5])
    return X


def compare(name: str, U: Array, left: Array | None = None) -> list[list[str]]:
    """Return a row for the fit, and one for drawing as many rows from the peer's fitted model."""
    types = ["c"] * U.shape[1] if left is None else np.where((left < U).any(axis=0), "d", "c")
    data = np.asfortranarray(U if left is None else np.hstack([U, left]))
    settings = controls(selection_criterion="mbicv", psi0=PSI0)
    RVine.fit(U, left=left, n_jobs=1).simulate(10, 0)  # This loads the machine code.
    seconds, ours = timed(lambda: RVine.fit(U, left=left, n_jobs=1))
    peer_seconds, peer = timed(lambda: pv.Vinecop.from_data(data, settings, var_types=list(types)))
    theirs = RVine.from_vinecopulib(peer.to_json())
    scores = [f"{vine.mbicv(U, PSI0, left=left):,.0f}" for vine in (ours, theirs)]
    rows = [[f"Fit: {name}", *_cells(seconds, peer_seconds), *scores]]

    drawn = theirs if left is None else ours  # Only our own fit knows the discrete values.
    drawn.simulate(10, 0)
    seconds, _ = timed(lambda: drawn.simulate(len(U), 0, n_jobs=1))
    peer_seconds, _ = timed(lambda: peer.sample(len(U), seeds=[0]))
    return [*rows, [f"Draw: {name}", *_cells(seconds, peer_seconds), "", ""]]


def _cells(seconds: float, peer_seconds: float) -> list[str]:
    return [f"{seconds:.3g}", f"{peer_seconds:.3g}", f"{peer_seconds / seconds:.3g}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--genes", type=Path, help=f"{GENE_FILE}, to measure it as well")
    arguments = parser.parse_args()
    rows = [[f"Job ({backend()})", "Ours, s", "The peer, s", "Ratio", "Our mBICV", "The peer's"]]
    with threadpool_limits(1):
        rows += compare("random vine, 1,000 × 50", pseudo_obs(from_random_vine(50)))
        rows += compare("modules, 1,000 × 50", pseudo_obs(gene_modules(ROWS, 50, random_state=0)))
        rows += compare("mixed, 1,000 × 10", *pseudo_intervals(mixed_table()))
        if arguments.genes:
            rows += compare("genes, 307 × 50", pseudo_obs(read_genes(arguments.genes, 50)))
    print(runner.markdown(rows))


if __name__ == "__main__":
    main()
