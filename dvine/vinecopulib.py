"""The JSON that vinecopulib and pyvinecopulib write and read, for pair copulas and vines.

Families, parameters and rotations are the same in both libraries. A matrix is stored by columns.

A vine of any shape is stored as an `order`, which counts from 1, and a triangular array of places
in that order. Edge e of tree t joins ``order[e]``, its first argument, to the variable that
``array[t][e]`` points at, given those that the earlier trees point at. That is our
`Structure` in a mirror: the order is reversed, and each pair copula's arguments are swapped.

One D-vine has many such arrays. It is recognised by its first tree being a path, which leaves no
choice in the other trees. A file says which variables are discrete, but not what their values are.

Older releases differ in two ways. Some spell out a pair copula's keys. And before 1.0 the margins
of a `tll` grid were left only roughly uniform, so such a grid is rescaled until it is a copula.
"""

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from dvine.common.arrays import Array
from dvine.common.validation import as_count, as_names
from dvine.common.wording import counted
from dvine.discrete.atoms import Atoms
from dvine.engine.edges import Edges
from dvine.engine.structure import Structure
from dvine.families import CODES, FAMILIES, INDEP, TLL, tll
from dvine.fitting.kernel_density import make_margins_uniform
from dvine.fitting.order import check_order
from dvine.packed_vine import PackedVine

T = TypeVar("T")

_NAMES = {
    name: name.upper() if name.startswith(("bb", "tll")) else name.title() for name in CODES
} | {"indep": "Independence"}
_LONG_KEYS = {"family": "fam", "rotation": "rot", "parameters": "par", "var_types": "vt"}
_LOWEST_CLAYTON = 1e-10  # Where the range of theta starts, there.
_LOWEST_DENSITY = 1e-100  # For a grid's zeros, which would have no logarithm.


def write_pair(edge: Edges) -> str:
    """Return the text for one edge."""
    return json.dumps(_pair_content(edge, 0))


def read_pair(text: str | bytes) -> Edges:
    """Invert `write_pair`, checking everything."""
    return _read(text, "Bicop", ("fam", "family"), _pair)


def write_vine(vine: PackedVine) -> str:
    """Return the text for a D-vine, with the same order and the same pair copula on each edge."""
    return write_regular(vine.reordered(-np.argsort(vine.order)))


def write_regular(vine: PackedVine) -> str:
    """Return the text for a vine that has the same Rosenblatt transform there."""
    d = vine.dim
    types = ["d" if column in vine.atoms else "c" for column in range(d)]
    edges = vine.edges.transposed(np.full(len(vine.edges), True))
    places = zip(edges.tree.tolist(), edges.position.tolist(), strict=True)
    contents = {place: _pair_content(edges, k) for k, place in enumerate(places)}
    independent = _pair_content(Edges.of(0, [0], INDEP, 0, []), 0)
    trees: dict[str, Any] = {}
    for t, partners in enumerate(vine.structure.partners):
        trees[f"tree{t}"] = {}
        for e, position in enumerate(reversed(range(len(partners)))):
            left, right = vine.structure.conditioned(t, position)
            pair_types = [types[vine.order[right]], types[vine.order[left]]]
            content = contents.get((t, position), independent)
            trees[f"tree{t}"][f"pc{e}"] = content | {"vt": pair_types}
    data = [(d - partners[::-1]).tolist() for partners in vine.structure.partners]
    array = {"d": d, "t": vine.trunc_lvl, "data": data}
    return json.dumps(
        {
            "structure": {"order": [j + 1 for j in reversed(vine.order)], "array": array},
            "pair copulas": trees or None,
            "var_types": types,
            "threshold": 0.0,
            "loglik": None,
            "nobs_": 0,
        }
    )


def read_vine(text: str | bytes, names: Sequence[str] | None) -> PackedVine:
    """Invert `write_vine`, for any way of writing a D-vine, checking everything."""
    vine = _read(text, "Vinecop", ("structure",), _dvine)
    return replace(vine, names=as_names(names, vine.dim))


def read_regular(text: str | bytes, names: Sequence[str] | None) -> PackedVine:
    """Invert `write_regular`, checking everything."""
    vine = _read(text, "Vinecop", ("structure",), _regular)
    return replace(vine, names=as_names(names, vine.dim))


def _read(
    text: str | bytes,
    kind: str,
    keys: Sequence[str],
    build: Callable[[dict[str, Any], list[float]], T],
) -> T:
    """Build a model from text that has one of `keys`.

    `build` takes the content, and a list in which it notes the margin error of each rescaled grid.
    """
    if not isinstance(text, str | bytes):
        raise TypeError(f"Give the text of {kind}.to_json(), not a {type(text).__name__}.")
    margin_errors: list[float] = []
    try:
        content = json.loads(text)
        if not (isinstance(content, dict) and any(key in content for key in keys)):
            raise ValueError(f"it has no {keys[0]!r}, so it comes from something else.")
        if _is_property_tree(content):
            raise ValueError(
                "its numbers are text, as in releases before 0.6.1, whose format is not read. "
                "Fit the model again with a later release."
            )
        model = build(content, margin_errors)
    except json.JSONDecodeError as error:
        fault = f"it is not JSON ({error}). Give a file's text, not its name."
    except KeyError as error:
        fault = f"{error} is missing."
    except (
        TypeError,
        ValueError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        fault = str(error)
    else:
        if margin_errors:
            warnings.warn(
                f"Rescaled {counted(len(margin_errors), 'tll grid')} to uniform margins, from "
                f"marginal densities up to {max(margin_errors):.2g} away from 1. vinecopulib "
                "wrote such grids before 1.0. The density here differs from the one there.",
                stacklevel=4,
            )
        return model
    raise ValueError(f"Cannot read this as vinecopulib's {kind}: {fault}")


def _is_property_tree(content: dict[str, Any]) -> bool:
    """Tell the JSON of Boost's property trees, which has every number in quotes."""
    if "structure" in content:
        return any(isinstance(j, str) for j in content["structure"]["order"])
    return isinstance(content.get("rotation"), str)


def _pair_content(edges: Edges, k: int) -> dict[str, Any]:
    name = FAMILIES[edges.code[k]].name
    matrix = edges.grid[k] if name == "tll" else np.reshape(edges.arguments(k), (-1, 1))
    if name == "clayton":
        matrix = np.maximum(matrix, _LOWEST_CLAYTON)
    return {
        "fam": _NAMES[name],
        "rot": int(edges.rotation[k]),
        "par": {
            "shape": list(matrix.shape) if matrix.size else [0, 0],
            "data": matrix.ravel("F").tolist() or None,
        },
        "npars": float(edges[k : k + 1].n_params[0]),
        "vt": ["c", "c"],
        "ll": 0.0 if name == "tll" else None,  # Without one, a grid's npars is not read.
        "nobs": 0,
    }


def _pair(content: dict[str, Any], margin_errors: list[float]) -> Edges:
    return _edge(content, 0, 0, margin_errors)


def _edge(content: dict[str, Any], tree: int, position: int, margin_errors: list[float]) -> Edges:
    content = {_LONG_KEYS.get(key, key): value for key, value in content.items()}
    codes = [CODES[ours] for ours, theirs in _NAMES.items() if theirs == content["fam"]]
    if not codes:
        raise ValueError(f"there is no family {content['fam']!r} here.")
    family = FAMILIES[codes[0]]
    values = np.array(content["par"]["data"] or [], dtype=float)
    if codes[0] == TLL:
        if values.shape != (tll.SIZE**2,):
            raise ValueError(f"a tll grid must be 30 x 30 here, got {content['par']['shape']}.")
        values[values == 0] = _LOWEST_DENSITY
        params = [content["npars"] or tll.FREE_VALUES]
        grid = _copula_grid(values.reshape(tll.SIZE, tll.SIZE).T, margin_errors)
    else:
        if values.shape != (len(family.parameters),):
            raise ValueError(
                f"{family.name} has {len(family.parameters)} parameters, not {values}."
            )
        # There every range includes its ends. Here an open one is entered by the least amount.
        params = values.tolist()
        grid = None
        for k, p in enumerate(family.parameters):
            if params[k] in (p.low, p.high) and not p.admits(params[k]):
                params[k] = np.nextafter(params[k], (p.low + p.high) / 2)
    edge = Edges.of(tree, [position], codes[0], as_count(content["rot"], "rot"), [params], [grid])
    edge.check()
    return edge


def _copula_grid(values: Array, margin_errors: list[float]) -> Array:
    """Return a checked grid. If its margins have to be made uniform, note how far off they were."""
    grid = tll.as_densities(values)
    error = tll.margin_error(grid)
    if error > tll.MARGIN_TOLERANCE:
        margin_errors.append(error)
        grid = np.ascontiguousarray(grid)
        make_margins_uniform(grid[None])
    return tll.check_grid(grid)


def _structure(content: dict[str, Any]) -> tuple[list[int], Structure]:
    """Return our order and structure."""
    order = content["structure"]["order"]
    array = content["structure"]["array"]["data"] or []
    d = len(order)
    order = check_order([j - 1 for j in order], d).tolist()
    if [len(row) for row in array] != list(range(d - 1, 0, -1))[: len(array)]:
        raise ValueError(f"its array is not that of a vine on {d} variables.")
    partners = [[d - as_count(j, "its array's entry", 1) for j in row[::-1]] for row in array]
    return order[::-1], Structure.of(d, partners)


def _regular(content: dict[str, Any], margin_errors: list[float]) -> PackedVine:
    order, structure = _structure(content)
    d = len(order)
    trees = content["pair copulas"] or {}  # A vine may have fewer trees than its structure.
    if len(trees) > structure.n_trees:
        raise ValueError("it has more trees of pair copulas than its structure has.")
    edges = Edges.join(
        [
            _edge(trees[f"tree{t}"][f"pc{e}"], t, d - t - 2 - e, margin_errors)
            for t in range(len(trees))
            for e in range(d - t - 1)
        ]
    )
    types = content.get("var_types") or ["c"] * d
    if len(types) != d or set(types) - {"c", "d"}:
        raise ValueError(f"its var_types are not {d} times 'c' or 'd'.")
    vine = PackedVine.of(edges.transposed(np.full(len(edges), True)), order, len(trees))
    atoms = {j: Atoms.unknown() for j in range(d) if types[j] == "d"}
    return replace(vine, regular=structure.leading(d, len(trees)), atoms=atoms)


def _dvine(content: dict[str, Any], margin_errors: list[float]) -> PackedVine:
    order, structure = _structure(content)
    path = order[::-1]
    if structure.n_trees:
        path = _path(path, [order[place] for place in structure.partners[0][::-1]])
    return replace(_regular(content, margin_errors).reordered(np.argsort(path)), regular=None)


def _path(order: list[int], partners: list[int]) -> list[int]:
    """Walk the first tree from ``order[0]``, which is a leaf. Refuse any shape but a path."""
    neighbours: dict[int, set[int]] = {j: set() for j in order}
    for a, b in zip(order, partners, strict=False):
        neighbours[a].add(b)
        neighbours[b].add(a)
    hub = max(order, key=lambda j: len(neighbours[j]))
    degree = len(neighbours[hub])
    if degree > 2:
        shape = "a star, as in a C-vine" if degree == len(order) - 1 else "that of a general R-vine"
        raise ValueError(
            f"it is not a D-vine. Its first tree is {shape}: variable {hub + 1} has {degree} "
            "neighbours. Read it with RVine.from_vinecopulib."
        )
    path = [order[0]]
    for _ in partners:
        path += neighbours[path[-1]] - set(path[-2:])
    return path
