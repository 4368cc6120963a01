"""The cache of machine code, which stands in for Numba's own.

Numba numbers a function's entries in an index. Two processes that start together, on two kinds of
processor, can take the same number, and one then loads the other's code for good. A damaged file or
a full disk ends the run. Here an entry is one file, named after all that its code depends on, and
opening with its own checksum. Whatever is wrong with it, the function is compiled again.

Numba also drops an entry when the function's own file changes, but not when a formula that it
inlined from another file does. The `fingerprint` in each name closes that gap.
"""

import hashlib
import os
import pickle
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from dvine.common.progress import remark

_ROOT = Path(__file__).resolve().parents[2]
_HOME = __name__.partition(".")[0]
# An import statement: the module after "from", if any, and the names. Parsing would be far slower.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_remark_once = cache(remark)


def with_cache(compiled: Any, function: Callable[..., Any]) -> Any:
    """Give a cache to Numba's wrapper of `function`, which has yet to compile. Return it."""
    vars(compiled)["_cache"] = Cache(function)
    return compiled


def is_awaited(kernel: Any) -> bool:
    """Tell whether a kernel has yet to be compiled for this machine, and could then be kept."""
    with suppress(Exception):
        own = vars(kernel)["_cache"]
        stem = own.stem(kernel.targetctx.codegen())
        return not any(name.startswith(stem) for name in os.listdir(own.cache_path))
    return False


class Cache:
    """One function's entries. Numba calls `load_overload`, and on a miss `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.source = fingerprint(function.__module__)  # Now: the files may be edited later.

    @cached_property
    def _packer(self) -> Any:
        """Numba's part: it finds a writable folder, and turns machine code into plain data."""
        from numba.core.caching import CompileResultCacheImpl

        return CompileResultCacheImpl(self.function)

    @property
    def cache_path(self) -> str:
        """The folder."""
        return self._packer.locator.get_cache_path()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function for these types of argument, or None."""
        context.refresh()
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(data).digest():
                return self._packer.rebuild(context, pickle.loads(data))
        _remark_once("Compiling for this machine; later runs reuse the result.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function, if that is possible."""
        from numba.core.serialize import dumps

        try:
            if self._packer.check_cachable(compiled):
                data = dumps(self._packer.reduce(compiled))
                path = self._path(signature, compiled.codegen)
                _write(path, hashlib.sha256(data).digest() + data)
        except Exception as error:
            reason = getattr(error, "strerror", None) or "no folder takes it"
            _remark_once(
                f"The compiled code could not be kept ({reason}), so the next run compiles again. "
                "NUMBA_CACHE_DIR can name another folder."
            )

    def stem(self, codegen: Any) -> str:
        """Return how the names of this source's entries for this machine start."""
        import llvmlite
        import numba

        machine = numba.__version__, llvmlite.__version__, codegen.magic_tuple()
        return f"{self._packer.filename_base}.{_digest(self.source, machine)}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        from numba.core.serialize import dumps

        enclosed = dumps([cell.cell_contents for cell in self.function.__closure__ or ()])
        return Path(self.cache_path, f"{self.stem(codegen)}.{_digest(signature, enclosed)}.nbc")


@cache
def fingerprint(module: str) -> str:
    """Hash `module` and all that it imports, at any depth, from its own package or this one."""
    packages = {_HOME, module.partition(".")[0]}
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources and name.partition(".")[0] in packages:
            sources[name], imported = _read(name)
            pending += imported
    return _digest(*(sources[name] for name in sorted(sources)))


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """Return a digest of a module's source, and each name that may be a module which it imports."""
    stem = os.path.join(_ROOT, *module.split("."))
    for path in filter(os.path.isfile, (f"{stem}.py", os.path.join(stem, "__init__.py"))):
        source, imported = Path(path).read_text(encoding="utf-8"), list[str]()
        for home, listed in _IMPORT.findall(source):  # The project's imports are absolute.
            names = re.findall(r"[\w.]+", listed)
            imported += [home, *(f"{home}.{name}" for name in names)] if home else names
        return _digest(source), imported
    return "", []


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _write(path: Path, content: bytes) -> None:
    """Let other processes see all of the file or none. The checksum makes up for an fsync."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()
