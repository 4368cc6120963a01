"""Time regular vines, continuous and mixed, beside pyvinecopulib.

    python -m benchmarks.timing.regular [--genes FILE]

Both libraries get the same data, families and criterion, and one thread. It takes 25 minutes.
"""

import argparse
import multiprocessing
import os
from pathlib import Path

import numpy as np
import pyvinecopulib as pv
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks import runner
from benchmarks.accuracy.regular import controls, random_peer
from benchmarks.datasets import GENE_FILE, gene_modules, read_genes
from benchmarks.timing.vines import PSI0, timed
from dvine import RVine, pseudo_intervals, pseudo_obs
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


def our_seconds(U: Array, left: Array | None, drawn: RVine) -> tuple[float, float]:
    """Return the time of a fit, and that of drawing as many rows from `drawn`."""
    RVine.fit(U, left=left, n_jobs=1)  # This loads the machine code.
    drawn.simulate(10, 0)
    with threadpool_limits(1):
        fit, _ = timed(lambda: RVine.fit(U, left=left, n_jobs=1))
        draw, _ = timed(lambda: drawn.simulate(len(U), 0, n_jobs=1))
    return fit, draw


def without_numba(U: Array, left: Array | None, drawn: RVine) -> tuple[float, float]:
    """Return `our_seconds` on the NumPy backend."""
    os.environ["DVINE_BACKEND"] = "numpy"  # It is read on import, so only by the new process.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(our_seconds, (U, left, drawn))


def compare(name: str, U: Array, left: Array | None = None) -> list[list[str]]:
    """Return a row for the fit, and one for drawing from the peer's fitted model."""
    types = ["c"] * U.shape[1] if left is None else np.where((left < U).any(axis=0), "d", "c")
    data = np.asfortranarray(U if left is None else np.hstack([U, left]))
    settings = controls(selection_criterion="mbicv", psi0=PSI0)
    peer_fit, peer = timed(lambda: pv.Vinecop.from_data(data, settings, var_types=list(types)))
    peer_draw, _ = timed(lambda: peer.sample(len(U), seeds=[0]))
    ours = RVine.fit(U, left=left, n_jobs=1)
    theirs = RVine.from_vinecopulib(peer.to_json())
    scores = [f"{vine.mbicv(U, PSI0, left=left):,.0f}" for vine in (ours, theirs)]
    drawn = theirs if left is None else ours  # Only our own fit knows the discrete values.
    fits, draws = zip(our_seconds(U, left, drawn), without_numba(U, left, drawn), strict=True)
    return [
        [f"Fit: {name}", *_cells(peer_fit, *fits), " / ".join(scores)],
        ["… draws", *_cells(peer_draw, *draws), ""],
    ]


def _cells(peer: float, compiled: float, plain: float) -> list[str]:
    return [f"{peer:.3g} s", f"{compiled:.3g} s", f"{peer / compiled:.3g}", f"{peer / plain:.3g}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--genes", type=Path, help=f"{GENE_FILE}, to measure it as well")
    arguments = parser.parse_args()
    rows = [["Job", "The peer", "Ours", "Times as fast", "Without Numba", "mBICV, ours / its"]]
    with threadpool_limits(1):
        rows += compare("random vine, 1,000 × 50", pseudo_obs(from_random_vine(50)))
        rows += compare("modules, 1,000 × 50", pseudo_obs(gene_modules(ROWS, 50, random_state=0)))
        rows += compare("mixed, 1,000 × 10", *pseudo_intervals(mixed_table()))
        if arguments.genes:
            rows += compare("genes, 307 × 50", pseudo_obs(read_genes(arguments.genes, 50)))
    print(runner.markdown(rows))


if __name__ == "__main__":
    main()
