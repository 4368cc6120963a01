"""Compare dvine's results with pyvinecopulib's.

    python -m benchmarks.accuracy.parity [--pairs 400] [--seed 0] [--only fits] [--output FILE]

Prints Markdown, and exits with 1 if a target is missed. Where the two libraries disagree on a
value, the tests' mpmath reference decides.
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyvinecopulib as pv

from benchmarks import runner
from dvine import Bicop, DVine, RVine, backend, pseudo_obs
from dvine.common.storage import write_atomically
from dvine.families import FAMILIES, GROUPS
from dvine.families.base import Family
from tests.dvine.reference import Exact, exact_vine

TOLERANCE = 1e-8
MARGIN = 0.01  # "Away from the corners": points lie in [MARGIN, 1 - MARGIN].
FUNCTIONS = ("pdf", "cdf", "hfunc1", "hfunc2", "hinv1", "hinv2")
PARAMETRIC = [family for family in FAMILIES if family.parameters and family.exchangeable]
Row = dict[str, Any]


def to_peer(pair: Bicop) -> pv.Bicop:
    params = np.array(pair.params, dtype=float).reshape(-1, 1) if pair.params else np.empty((0, 0))
    return pv.Bicop(getattr(pv.BicopFamily, pair.family), pair.rotation, params)


def peer_fit(U: np.ndarray, families: list[str], **options: Any) -> pv.Bicop:
    family_set = [getattr(pv.BicopFamily, name) for name in families]
    controls = pv.FitControlsBicop(family_set, preselect_families=False, **options)
    return pv.Bicop.from_data(np.asfortranarray(U), controls)


def random_pair(rng: np.random.Generator, max_tau: float, family: Family | None = None) -> Bicop:
    """Draw from the parameter box, weak members more often than a uniform draw would."""
    family = family or PARAMETRIC[rng.integers(len(PARAMETRIC))]
    while True:
        low, high = np.transpose([parameter.limits for parameter in family.parameters])
        power = np.where((low < 0) | (high <= 1), 1, 3)
        params = low + (high - low) * rng.random(len(low)) ** power
        pair = Bicop(family.name, params, 90 * int(rng.integers(4)) * family.rotates)
        if abs(pair.tau) <= max_tau:
            return pair


def relative(a: Any, b: Any) -> Any:
    return np.abs(a - b) / np.maximum(np.abs(b), 1e-290)


def exact_value(pair: Bicop, function: str, point: Any, ours: float) -> float:
    arguments = (*point, ours) if function.startswith("hinv") else point
    return float(getattr(Exact(pair), function)(*arguments))


def functions(rng: np.random.Generator, n_pairs: int) -> list[Row]:
    """Each function of each family, at random parameters, rotations and points."""
    errors: dict[str, list[tuple[float, float, float]]] = {name: [] for name in (*FUNCTIONS, "tau")}
    for k in range(n_pairs):
        pair = random_pair(rng, 0.9, PARAMETRIC[k % len(PARAMETRIC)])
        peer = to_peer(pair)
        points = rng.uniform(MARGIN, 1 - MARGIN, (10, 2))
        cases = [("tau", (), pair.tau, peer.tau)]
        for name in FUNCTIONS:
            values = points, getattr(pair, name)(*points.T), getattr(peer, name)(points)
            cases += [(name, *case) for case in zip(*values, strict=True)]
        for name, point, ours, theirs in cases:
            apart = relative(theirs, ours)
            off = (0.0, 0.0)
            if not apart <= TOLERANCE:
                exact = exact_value(pair, name, point, ours)
                off = relative(ours, exact), abs(theirs - exact)
            errors[name].append((apart, *off))
    return verdicts(errors)


def verdicts(errors: dict[str, list[tuple[float, float, float]]]) -> list[Row]:
    """Summarise each result's (difference, our error, the peer's error)."""
    rows = []
    for name, found in errors.items():
        apart, ours, theirs = np.transpose(found)
        rows.append(
            {
                "function": name,
                "values": len(found),
                "agree to 1e-8": int((apart <= TOLERANCE).sum()),
                "elsewhere, our error": ours.max(),
                "the peer's": theirs.max(),
                "met": bool(ours.max() <= TOLERANCE),
            }
        )
    return rows


def sample(rng: np.random.Generator, n: int) -> np.ndarray:
    """Ranks from a random pair: a fifth independent, and a fifth a mixture that is in no family."""
    kind = rng.integers(5)
    pair = Bicop() if kind == 0 else random_pair(rng, rng.choice([0.15, 0.5, 0.85]))
    U = pair.simulate(n, rng)
    if kind == 1:
        U[: n // 2] = random_pair(rng, 0.85).simulate(n // 2, rng)
    return pseudo_obs(U)


def kernels(rng: np.random.Generator, n_pairs: int) -> list[Row]:
    """The `tll` estimates of one sample, compared at its own points and on a grid."""
    levels = np.linspace(MARGIN, 1 - MARGIN, 25)
    grid = np.dstack(np.meshgrid(levels, levels)).reshape(-1, 2)
    rows = []
    for n in (100, 300, 1000):
        errors = []
        for _ in range(n_pairs // 4):
            U = sample(rng, n)
            ours = Bicop.fit(*U.T, "tll")
            peer = peer_fit(U, ["tll"])
            on_grid = peer.pdf(grid)
            errors.append(
                [
                    relative(ours.pdf(*U.T), peer.pdf(U)).max(),
                    relative(ours.pdf(*grid.T), on_grid)[on_grid > 1e-6].max(),
                    relative(ours.n_params, peer.npars),
                ]
            )
        data, everywhere, size = np.max(errors, axis=0)
        rows.append(
            {
                "rows": n,
                "samples": len(errors),
                "density at the data": data,
                "density on a grid": everywhere,
                "degrees of freedom": size,
                "met": bool(max(data, everywhere) <= 0.01),
            }
        )
    return rows


def fits(rng: np.random.Generator, n_pairs: int) -> list[Row]:
    """The criterion of the selected model, each library evaluating its own. Lower is better."""
    tallies = {"BIC, `Bicop.fit`": Counter(), "mBICV, screened `DVine.fit`": Counter()}
    worst = dict.fromkeys(tallies, -np.inf)
    for _ in range(n_pairs):
        n = int(rng.choice([50, 300, 300, 600]))
        psi0 = 0.95 ** int(rng.choice([1, 1, 10, 50]))
        U = sample(rng, n)
        pair = Bicop.fit(*U.T)
        vine = DVine.fit(U, order=None, psi0=psi0)
        by_bic = peer_fit(U, GROUPS["parametric"], selection_criterion="bic")
        by_mbic = peer_fit(U, GROUPS["parametric"], selection_criterion="mbic", psi0=psi0)
        bic = pair.n_params * np.log(n) - 2 * pair.logpdf(*U.T).sum()
        results = [
            (pair, by_bic, bic - by_bic.bic(U)),
            (vine.pair_copulas[0][0], by_mbic, vine.mbicv(U) - by_mbic.mbic(U, psi0)),
        ]
        for (name, tally), (ours, peer, excess) in zip(tallies.items(), results, strict=True):
            tally["same"] += (ours.family, ours.rotation) == (peer.family.name, peer.rotation)
            tally["worse"] += not excess <= 0.01
            tally["better"] += bool(excess < -0.01)
            worst[name] = max(worst[name], excess)
            if not excess <= 0.01:
                found = f"{peer.family.name} {peer.rotation} {peer.parameters.ravel()}"
                print(f"{name}, n = {n}: {ours} is {excess:.3f} above {found}", file=sys.stderr)
    return [
        {
            "criterion": name,
            "pairs": n_pairs,
            "same family and rotation": tally["same"],
            "better by over 0.01": tally["better"],
            "worse by over 0.01": tally["worse"],
            "largest excess": worst[name],
            "met": tally["worse"] <= 0.01 * n_pairs,
        }
        for name, tally in tallies.items()
    ]


def transforms(rng: np.random.Generator, n_pairs: int) -> list[Row]:
    """Random vines of six variables, with random orders and truncation levels."""
    d = 6
    names = ("rosenblatt", "inverse_rosenblatt", "logpdf")
    errors: dict[str, list[tuple[float, float, float]]] = {name: [] for name in names}
    for _ in range(n_pairs // 4):
        levels = range(1, rng.integers(2, d + 1))
        pairs = [[random_pair(rng, 0.7 / t) for _ in range(d - t)] for t in levels]
        vine = DVine(pairs, rng.permutation(d))
        # The peer's transform starts from the end of its order, so it gets the mirrored vine.
        structure = pv.DVineStructure([j + 1 for j in vine.order[::-1]], len(pairs))
        mirrored = [[to_peer(transposed(pair)) for pair in tree[::-1]] for tree in pairs]
        peer = pv.Vinecop.from_structure(structure, pair_copulas=mirrored)
        V = rng.uniform(MARGIN, 1 - MARGIN, (100, d))
        U = vine.inverse_rosenblatt(V)
        cases = {
            "rosenblatt": (U, vine.rosenblatt(U), peer.rosenblatt(U)),
            "inverse_rosenblatt": (V, U, peer.inverse_rosenblatt(V)),
            "logpdf": (U, vine.logpdf(U), np.log(peer.pdf(U))),
        }
        for name, values in cases.items():
            for row, ours, theirs in zip(*values, strict=True):
                apart = np.abs(ours - theirs).max()
                off = [0.0, 0.0]
                if not apart <= TOLERANCE:
                    off = [vine_error(vine, name, row, result) for result in (ours, theirs)]
                errors[name].append((apart, *off))
    return verdicts(errors)


def vine_error(vine: DVine | RVine, method: str, row: np.ndarray, result: Any) -> float:
    """Return a result's error, by the recursion in mpmath. An inverse must lead back to `row`."""
    if method == "inverse_rosenblatt":
        row, result = result, row
    log_density, transform = exact_vine(RVine.from_dvine(vine).trees, row)
    if method == "logpdf":
        return abs(result - log_density)
    return np.abs(result - transform).max()


def transposed(pair: Bicop) -> Bicop:
    return Bicop(pair.family, pair.params, -pair.rotation % 360)


def markdown(rows: list[Row]) -> str:
    def cell(x: Any) -> str:
        return f"{x:.1e}" if isinstance(x, float) else str(x)

    return runner.markdown([list(rows[0]), *([*map(cell, row.values())] for row in rows)])


def main() -> int:
    parts = {part.__name__: part for part in (functions, kernels, fits, transforms)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=400, help="pair copulas in each comparison")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--output", type=Path, help="also write the figures to this JSON file")
    args = parser.parse_args()
    if args.pairs < 4:
        parser.error("--pairs must be at least 4")
    results = {}
    for name in args.only:
        results[name] = parts[name](np.random.default_rng(args.seed), args.pairs)
        print(f"## {name}\n\n{markdown(results[name])}\n", flush=True)
    if args.output:
        setup = {"pyvinecopulib": pv.__version__, "backend": backend(), "seed": args.seed}
        setup = {"commit": runner.current_commit()} | setup
        write_atomically(args.output, json.dumps(setup | results, indent=1) + "\n")
    return int(not all(row["met"] for rows in results.values() for row in rows))


if __name__ == "__main__":
    sys.exit(main())
