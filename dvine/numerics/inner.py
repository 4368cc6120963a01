"""Compile a function that only other compiled code calls, with less waste. This needs Numba.

Numba optimises every function and turns it into machine code. Then it copies the function into
each caller, and does both again. A formula five calls below a kernel goes through all that six
times, and only the last result ever runs. Here an inner function is only translated, and the kernel
at the top is optimised once, as a whole.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class InnerCompiler(Compiler):
    """The `pipeline_class` of an inner function. The result cannot be called from Python."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _InnerLibrary(target.codegen(), "inner"), *rest)


class _InnerLibrary(JITCodeLibrary):
    """Holds one function's LLVM code, and that of the functions which it calls."""

    def _optimize_final_module(self) -> None:
        self._for_callers = self._final_module.clone()
        _set_linkage(self._for_callers, "linkonce_odr")  # A caller keeps one copy, if it needs one.
        _set_linkage(self._final_module, "available_externally")  # No machine code is made here.

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._for_callers


def _set_linkage(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage
