"""Each family's formulas as loops over rows, in a table that kernels index by family code."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dvine.common.arrays import Array
from dvine.families import FAMILIES
from dvine.families.base import Family, Point
from dvine.numerics.compiler import formula, rows
from dvine.numerics.linking import TABLE_DTYPE, link

LOG_DENSITY, HFUNC, HINV = range(3)
SCALES = np.array([family.scale for family in FAMILIES])
CLOSED_INVERSE = np.array([family.hinv is not None for family in FAMILIES])

_table = np.zeros((len(FAMILIES), 3), dtype=TABLE_DTYPE)
_ready: set[int] = set()
_lock = threading.Lock()


def loop_table(codes: Iterable[int]) -> Any:
    """Return the table, (families, 3), with the rows of `codes` ready to call."""
    with _lock:
        for code in sorted(set(codes) - _ready):
            family = FAMILIES[code]
            for column, name in enumerate(("log_density", "hfunc", "hinv")):
                if getattr(family, name) is not None:
                    _table[code, column] = link(_row_loop(family, name))
            _ready.add(code)
    return _table


@formula
def _no_parameter(params: Array) -> tuple[()]:
    return ()


@formula
def _one_parameter(params: Array) -> tuple[float]:
    return (params[0],)


@formula
def _two_parameters(params: Array) -> tuple[float, float]:
    return params[0], params[1]


def _row_loop(family: Family, name: str) -> Callable[..., None]:
    function = getattr(family, name)
    defaults = (_no_parameter, _one_parameter, _two_parameters)  # More need `constants`.
    own = family.density_constants if name == "log_density" else None
    prepare: Any = own or family.constants or defaults[len(family.parameters)]

    def loop(params: Array, u: Array, flip_u: int, v: Array, flip_v: int, out: Array) -> None:
        # A column's rows are z, log(u) and log(1 - u), so 1 - u only swaps two of them.
        constants = prepare(params)
        for i in rows(out.size):
            first = Point(u[0, i], u[1 + flip_u, i], u[2 - flip_u, i])
            second = Point(v[0, i], v[1 + flip_v, i], v[2 - flip_v, i])
            out[i] = function(first, second, *constants)

    loop.__qualname__ = f"{family.name}_{name}"
    return loop
