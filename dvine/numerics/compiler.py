"""The switch between Numba and plain NumPy.

Numerical code is written once, in this shape::

    @formula
    def residual(y, x, slope):
        return y - slope * x

    @kernel
    def residuals(y, x, slope, out):
        for i in rows(out.size):
            out[i] = residual(y[i], x[i], slope)

Under Numba `rows` is `range`, the formula is inlined, and the loop runs on vector registers.
Under NumPy `rows` yields a single slice, so the same line runs once, on whole arrays. A formula
must therefore be free of branches on the data: it chooses with `where`.
"""

from collections.abc import Callable, Iterable
from functools import wraps
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from dvine.common.arrays import Floats
from dvine.numerics.cache import with_cache
from dvine.numerics.internals import load_numba

F = TypeVar("F", bound=Callable[..., Any])

numba = load_numba()
COMPILED = numba is not None
if COMPILED:
    from dvine.numerics.pipelines import InnerCompiler

# Fused multiply-adds and reciprocals only. NaN and infinity keep their meaning, and nothing is
# reassociated: that would undo the compensated arithmetic in `elementary`.
FLAGS = frozenset({"contract", "arcp"})


def backend() -> str:
    """Name the backend in use.

    Returns
    -------
    str
        ``"numba"``, or ``"numpy"`` when Numba is missing, disabled or unusable, or when the
        environment variable ``DVINE_BACKEND`` is ``numpy``.
    """
    return "numba" if COMPILED else "numpy"


def formula(function: F) -> F:
    """Let kernels inline `function`. Called from Python, it stays plain NumPy code."""
    return compiled_as(function)(function)


def routine(function: F) -> F:
    """Let kernels call `function`, which may loop and branch but creates no array.

    Without Numba's runtime a view of an array costs no atomic reference count, which would
    otherwise rival the arithmetic on a column of a few hundred rows.
    """
    return compiled_as(function, forceinline=False, _nrt=False)(function)


def compiled_as(replacement: Callable[..., Any], **overrides: bool) -> Callable[[F], F]:
    """Make compiled code inline `replacement` wherever it calls the decorated function."""

    def register(function: F) -> F:
        if COMPILED:
            options = {"fastmath": set(FLAGS), "error_model": "numpy", "no_cfunc_wrapper": True}
            options |= {
                "forceinline": True,
                "_nrt": True,
                "pipeline_class": InnerCompiler,
                **overrides,
            }
            numba.extending.overload(function, jit_options=options, strict=False)(
                lambda *args: replacement
            )
        return function

    return register


def kernel(function: F) -> F:
    """Compile `function`: cached on disk, and free of the GIL. Under NumPy, run it as it is."""
    return _kernel(function, FLAGS)


def summing_kernel(function: F) -> F:
    """Like `kernel`, but let the compiler reorder sums, so that it can vectorise them."""
    return _kernel(function, FLAGS | {"reassoc", "nsz"})


def _kernel(function: F, flags: frozenset[str]) -> F:
    if not COMPILED:
        return quiet(function)
    options = {"nogil": True, "no_cfunc_wrapper": True, "fastmath": set(flags)}
    return cast(F, _cached(function, **options))


# A function registered by `formula` or `routine` stays callable from Python, but is compiled again
# for each kind of caller. A solver has many parts that only call each other, so with the three
# decorators below each becomes machine code just once. None may create an array.
_SOLVER_OPTIONS = {"fastmath": {*FLAGS, "reassoc"}, "_nrt": False, "no_cfunc_wrapper": True}


def solver(function: F) -> F:
    """Like `summing_kernel`, for a function that is made of `part`s."""
    if not COMPILED:
        return quiet(function)
    return cast(F, _cached(function, nogil=True, **_SOLVER_OPTIONS))


def solver_for(function: F, kind: type) -> F:
    """Like `solver`, for a function that calls the methods of `kind`, from another file.

    That file must import the function's own, so that its fingerprint covers both.
    """
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__module__, copy.__qualname__ = kind.__module__, f"{function.__name__}_{kind.__name__}"
    return cast(F, solver(copy))


def method(name: str) -> Callable[..., Any]:
    """Return a function by which a solver calls the method `name` of a named tuple."""

    def call(instance: Any, *args: Any) -> Any:
        return getattr(instance, name)(*args)

    if COMPILED:
        options = {"error_model": "numpy", "pipeline_class": InnerCompiler, **_SOLVER_OPTIONS}
        numba.extending.overload(call, jit_options=options, strict=False)(
            lambda *types: getattr(types[0].instance_class, name)
        )
    return call


def part(function: F) -> F:
    """Compile a function that only solvers and other parts call. From Python, it runs as NumPy."""
    return looped_as(function)(function)


def looped_as(loop: Callable[..., Any]) -> Callable[[F], F]:
    """Like `part`, but compile `loop` in place of the decorated NumPy code."""
    if not COMPILED:
        return lambda function: function
    compiled = numba.njit(
        error_model="numpy",
        no_cpython_wrapper=True,
        pipeline_class=InnerCompiler,
        **_SOLVER_OPTIONS,
    )(loop)

    def decorate(function: F) -> F:
        # The machine code has no entry for Python, and Numba would crash on a call from there.
        compiled.__class__ = type("Part", (type(compiled),), {"__call__": staticmethod(function)})
        return cast(F, compiled)

    return decorate


def quiet(function: F) -> F:
    """Silence NumPy about overflow in the side of a `where` that is thrown away."""

    @wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(F, wrapper)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` at its first call, unless an earlier run has."""
    return with_cache(numba.njit(error_model="numpy", **options)(function), function)


def rows(n: int) -> Iterable[Any]:
    """Loop over `n` rows: one at a time when compiled, all at once under NumPy."""
    return (slice(0, n),)


def where(condition: Floats, if_true: Floats, if_false: Floats) -> Floats:
    """Choose without branching. Both sides are always evaluated."""
    return np.where(condition, if_true, if_false)


if COMPILED:
    # A signed index might count from the end, and that test turns plain loads into gathers.
    compiled_as(lambda n: range(np.uint64(n)))(rows)
    compiled_as(lambda condition, if_true, if_false: if_true if condition else if_false)(where)
