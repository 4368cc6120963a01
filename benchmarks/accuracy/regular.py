"""Compare regular vines with pyvinecopulib's: their functions, and their selection.

    python -m benchmarks.accuracy.regular [--vines 100] [--data FOLDER] [--record FILE]

Exits with 1 if two values differ by over 1e-8, unless mpmath shows that ours is the right one, or
if the selection on the DAX returns is worse than the peer's. `--record` writes what the peer says
of a few models, for the tests: tests/samples/vinecopulib_regular.json.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvinecopulib as pv
from scipy import stats

from benchmarks import runner
from benchmarks.accuracy.parity import MARGIN, TOLERANCE, random_pair, to_peer, vine_error
from benchmarks.datasets import DAX_FILE, read_numbers
from dvine import RVine
from dvine.common.arrays import Array
from dvine.families import FAMILIES, GROUPS

METHODS = ("logpdf", "rosenblatt", "inverse_rosenblatt")
PARAMETRIC = [family for family in FAMILIES if family.parameters]
ROWS = 50


def random_peer(
    rng: np.random.Generator, d: int, n_trees: int, families: Any = PARAMETRIC, **options: Any
) -> pv.Vinecop:
    """Let the peer draw a structure, and give it random pair copulas."""
    structure = pv.RVineStructure.sample(d, seeds=rng.integers(2**30, size=3).tolist())
    structure.truncate(n_trees)
    pairs = [
        [to_peer(random_pair(rng, 0.6 / t, rng.choice(families))) for _ in range(d - t)]
        for t in range(1, n_trees + 1)
    ]
    return pv.Vinecop.from_structure(structure, pair_copulas=pairs, **options)


def controls(families: str = "parametric", **options: Any) -> pv.FitControlsVinecop:
    family_set = [getattr(pv.BicopFamily, name) for name in GROUPS[families]]
    return pv.FitControlsVinecop(family_set=family_set, **options)


def functions(count: int) -> tuple[str, bool]:
    """Vines of 3 to 10 variables, every other one truncated, each read and written back."""
    rng = np.random.default_rng(0)
    gaps: dict[str, list[float]] = {name: [] for name in METHODS}
    errors: dict[str, list[tuple[float, float]]] = {name: [(0.0, 0.0)] for name in METHODS}
    for k in range(count):
        d = int(rng.integers(3, 11))
        original = random_peer(rng, d, int(rng.integers(1, d - 1)) if k % 2 else d - 1)
        vine = RVine.from_vinecopulib(original.to_json())
        V = np.asfortranarray(rng.uniform(MARGIN, 1 - MARGIN, (ROWS, d)))
        U = np.asfortranarray(vine.inverse_rosenblatt(V))
        peers = original, pv.Vinecop.from_json(vine.to_vinecopulib())
        for name, rows in zip(METHODS, (U, U, V), strict=True):
            ours = getattr(vine, name)(rows)
            theirs = np.array([getattr(peer, name)(rows) for peer in peers])
            apart = np.abs(theirs - ours).max(axis=0).reshape(ROWS, -1).max(axis=1)
            gaps[name] += apart.tolist()
            for i in np.flatnonzero(~(apart <= TOLERANCE)):
                our_error, their_error = (
                    vine_error(vine, name, rows[i], result) for result in (ours[i], theirs[0, i])
                )
                errors[name].append((our_error, their_error))
    table = [["Function", "Rows within 1e-8", "Largest gap", "Our error there", "The peer's"]]
    for name in METHODS:
        share = f"{np.sum(np.array(gaps[name]) <= TOLERANCE):,} of {len(gaps[name]):,}"
        sizes = max(gaps[name]), *np.max(errors[name], axis=0)
        table.append([f"`{name}`", share, *(f"{x:.0e}" if x else "" for x in sizes)])
    met = all(ours <= TOLERANCE for found in errors.values() for ours, _ in found)
    return runner.markdown(table), met


def first_tree(vine: RVine) -> set[frozenset[int]]:
    return {frozenset(edge[:2]) for edge in vine.trees[0]}


def selection(U: Array) -> tuple[str, bool]:
    """Fit both libraries with the same families, by BIC."""
    ours = RVine.fit(U, criterion="bic")
    peer = pv.Vinecop.from_data(np.asfortranarray(U), controls(selection_criterion="bic"))
    theirs = RVine.from_vinecopulib(peer.to_json())
    shared = len(first_tree(ours) & first_tree(theirs))
    table = [
        ["First tree's edges in common", "Our BIC", "The peer's"],
        [f"{shared} of {ours.dim - 1}", f"{ours.bic(U):,.1f}", f"{peer.bic():,.1f}"],
    ]
    met = shared == ours.dim - 1 and ours.bic(U) <= peer.bic() + 0.005 * abs(peer.bic())
    return runner.markdown(table), met


def record(path: Path) -> None:
    rng = np.random.default_rng(0)
    content: dict[str, Any] = {"pyvinecopulib": pv.__version__}
    for name, d, n_trees in (("whole", 6, 5), ("truncated", 10, 3)):
        peer = random_peer(rng, d, n_trees)
        V = np.asfortranarray(rng.uniform(0.05, 0.95, (6, d)).round(3))
        U = peer.inverse_rosenblatt(V)
        values = {"V": V, "U": U, "logpdf": peer.logpdf(U), "rosenblatt": peer.rosenblatt(U)}
        content[name] = {key: x.tolist() for key, x in values.items()}
        content[name]["model"] = json.loads(peer.to_json())

    # The peer's Student cdf is exact only for a whole number of degrees of freedom.
    exact = [family for family in PARAMETRIC if family.name != "student"]
    peer = random_peer(rng, 5, 4, exact, var_types=list("dcddc"))
    U = RVine.from_vinecopulib(peer.to_json()).simulate(12, rng)
    left = U.copy()
    counts = stats.poisson(1).ppf(U[:, [0, 2, 3]])
    U[:, [0, 2, 3]] = stats.poisson(1).cdf(counts)
    left[:, [0, 2, 3]] = stats.poisson(1).cdf(counts - 1)
    values = {"U": U, "left": left, "logpdf": peer.logpdf(np.asfortranarray(np.hstack([U, left])))}
    content["mixed"] = {key: x.tolist() for key, x in values.items()}
    content["mixed"]["model"] = json.loads(peer.to_json())
    path.write_text(json.dumps(content) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--vines", type=int, default=100)
    parser.add_argument("--data", type=Path, help=f"the folder that holds {DAX_FILE}")
    parser.add_argument("--record", type=Path)
    arguments = parser.parse_args()
    if arguments.record:
        record(arguments.record)
        return 0
    results = [functions(arguments.vines)]
    if arguments.data:
        results.append(selection(read_numbers(arguments.data / DAX_FILE)))
    print("\n\n".join(table for table, _ in results))
    return int(not all(met for _, met in results))


if __name__ == "__main__":
    sys.exit(main())
