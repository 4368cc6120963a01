"""Two changes to how Numba hands a function to LLVM. This module needs Numba.

Each is a class for the option `pipeline_class`. Neither changes what the function computes.
"""

import re
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class InnerCompiler(Compiler):
    """For a function that only compiled code calls. The result cannot be called from Python.

    Numba optimises every function and turns it into machine code. Then it copies the function into
    each caller, and does both again. A formula five calls below a kernel goes through all that six
    times, and only the last result ever runs. This skips the first five. It also interleaves the
    function's loops, as below, but only by two.
    """

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _InnerLibrary(target.codegen(), "inner"), *rest)


class _InnerLibrary(JITCodeLibrary):
    """Holds one function's LLVM code, and that of the functions which it calls."""

    def add_ir_module(self, module: Any) -> None:
        super().add_ir_module(_interleaved(module, 2))  # More would leave many rows over.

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


class InterleavingCompiler(Compiler):
    """For a loop over a long formula: work on four vectors of rows side by side.

    A formula is one chain of steps, each of which waits for the last, so the processor is mostly
    idle. LLVM fills such waits with other rows by itself, but only in short loops.
    """

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _InterleavingLibrary(target.codegen(), "interleaved")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _InterleavingLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        super().add_ir_module(_interleaved(module, 4))


def _interleaved(module: Any, count: int) -> Any:
    """Ask for `count` vectors side by side in each loop, and for no further copies of its body."""
    hints = (
        module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(count)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
    )
    for function in module.functions:
        for number, jump in enumerate(_jumps_back(function)):
            loop = module.add_metadata([f"{function.name} {number}"])
            loop.operands = loop, *hints  # LLVM wants a loop's description to start with itself.
            jump.set_metadata("llvm.loop", loop)
    return module


def _jumps_back(function: Any) -> Iterator[Any]:
    """Yield the jump that closes each Python loop. Numba names a block "B" and its offset."""
    for block in function.blocks:
        if isinstance(jump := block.terminator, ir.Branch):
            here, there = (re.match(r"B(\d+)", own.name) for own in (block, jump.operands[0]))
            if here and there and int(there[1]) < int(here[1]):
                yield jump
