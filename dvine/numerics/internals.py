"""Load Numba, if it has every undocumented name that this package uses.

Any release may drop one. Found here, that costs a warning and some speed; found at the first call
of a kernel, it would end the run.
"""

import multiprocessing
import os
import warnings
from collections import namedtuple
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

NAMES = (
    # compiler.py: options of the compiler
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.forceinline",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    # cache.py
    "numba.core.caching:NullCache.load_overload",
    "numba.core.caching:NullCache.save_overload",
    "numba.core.caching:CompileResultCacheImpl.filename_base",
    "numba.core.caching:CompileResultCacheImpl.locator",
    "numba.core.caching:CompileResultCacheImpl.check_cachable",
    "numba.core.caching:CompileResultCacheImpl.reduce",
    "numba.core.caching:CompileResultCacheImpl.rebuild",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.serialize:dumps",
    # pipelines.py
    "numba.core.compiler:Compiler",
    "numba.core.codegen:JITCodeLibrary.add_ir_module",
    "numba.core.codegen:JITCodeLibrary.enable_object_caching",
    "numba.core.codegen:JITCodeLibrary._ensure_finalized",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    # linking.py and primitives.py
    "numba.core.ccallback:CFunc.compile",
    "numba.core.base:BaseContext.get_value_type",
    "numba.core.base:BaseContext.get_dummy_value",
    "numba.extending:type_callable",
    "numba.extending:lower_builtin",
    "llvmlite.ir:FunctionType",
    "llvmlite.ir:Type.as_pointer",
    "llvmlite.ir:IRBuilder.inttoptr",
    "llvmlite.ir:IRBuilder.bitcast",
    "llvmlite.ir:IRBuilder.extract_value",
    "llvmlite.ir:IRBuilder.shuffle_vector",
    "numba.core.base:BaseContext.make_array",
    "numba.core.base:BaseContext.make_tuple",
    "numba.core.cgutils:alloca_once_value",
    "numba.core.cgutils:for_range",
)


def load_numba() -> Any:
    """Return the module `numba`, or None if the NumPy backend is to be used."""
    wanted = os.environ.get("DVINE_BACKEND", "").strip().lower()
    if wanted not in ("", "numba", "numpy"):
        raise ValueError(f"DVINE_BACKEND must be 'numba' or 'numpy', got {wanted!r}.")
    if wanted == "numpy":
        return None
    try:
        import numba
    except (ImportError, OSError):  # OSError: llvmlite's shared library does not load.
        if wanted == "numba":
            raise
        return None
    if getattr(numba.config, "DISABLE_JIT", False):
        if wanted == "numba":
            _warn("DVINE_BACKEND is numba, but NUMBA_DISABLE_JIT is set, so NumPy is used.")
        return None
    if missing := ", ".join(_missing(numba)):
        fault = f"Numba {numba.__version__} lacks what dvine-knockoffs needs of it ({missing})."
        if wanted == "numba":
            raise ImportError(f"{fault} Install an earlier Numba, or unset DVINE_BACKEND.")
        _warn(
            f"{fault} NumPy is used instead, which is slower. Install an earlier Numba, or set "
            "DVINE_BACKEND=numpy to silence this."
        )
        return None
    return numba


def _missing(numba: Any) -> Iterator[str]:
    for name in NAMES:
        try:
            resolve_name(name)
        except (ImportError, AttributeError):
            yield name.replace(":", ".")
    if not hasattr(numba.njit(lambda: None), "_cache"):
        yield "a dispatcher's _cache"
    sample = namedtuple("sample", "x")
    if not hasattr(numba.typeof(sample(0)), "instance_class"):
        yield "a named tuple's instance_class"


def _warn(message: str) -> None:
    if multiprocessing.parent_process() is None:  # Not again in every worker.
        warnings.warn(message, stacklevel=3)
