"""The cache of machine code, which stands in for Numba's own.

Numba numbers a function's entries in an index. Two processes that start together, on two kinds of
processor, can take the same number, and one then loads the other's code for good. A damaged file or
a full disk ends the run. Here an entry is one file, named after all that its code depends on, and
opening with its own checksum. Whatever is wrong with it, the function is compiled again.

Numba also drops an entry when the function's own file changes, but not when a formula that it
inlined from another file does. So each name here holds a digest of whole packages: this one and the
function's own. A kernel that is specialised to a class from anywhere else, such as a loss in a
user's script, may inline code that no digest covers, and is not kept at all. Nor is a kernel
that a script defines. A frozen application shows no source, so the name also holds each package's
version, and Numba's stamp of the executable.
"""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from dvine.common.progress import remark
from dvine.numerics.internals import can_cache

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_remark_once = cache(remark)


def with_cache(compiled: Any, function: Callable[..., Any]) -> Any:
    """Give a cache to Numba's wrapper of `function`, which has yet to compile. Return it."""
    if can_cache():
        vars(compiled)["_cache"] = Cache(function)
    return compiled


class Cache:
    """One function's entries. Numba calls `load_overload`, and on a miss `save_overload`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.packages = sorted({_package_of(Cache), _package_of(function)})
        # The files are read now, since they may be edited before the first call.
        self.sources = [package_digest(package) for package in self.packages]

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
        if not self._is_cacheable(getattr(signature, "args", signature)):
            return None
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            checksum = content[:_CHECKSUM_BYTES]
            data = content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(data).digest():
                return self._packer.rebuild(context, pickle.loads(data))
        _remark_once("Compiling for this machine; later runs reuse the result.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function, if that is possible."""
        from numba.core.serialize import dumps

        if not self._is_cacheable(compiled.signature.args):
            return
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

    def _is_cacheable(self, argument_types: Iterable[Any]) -> bool:
        """Tell whether an edit to any of the function's code would change its entry's name."""
        return None not in self.sources and self._covers(argument_types)

    def _covers(self, argument_types: Iterable[Any]) -> bool:
        """Tell whether every named tuple among these Numba types is of the digested packages."""
        for argument in argument_types:
            named_tuple = getattr(argument, "instance_class", None)
            if named_tuple is not None and _package_of(named_tuple) not in self.packages:
                return False
            if not self._covers(getattr(argument, "types", ())):
                return False
        return True

    def _path(self, signature: Any, codegen: Any) -> Path:
        import llvmlite
        import numba
        from numba.core.serialize import dumps

        # The stamp follows the function's own file, or the executable of a frozen application.
        stamp = self._packer.locator.get_source_stamp()
        source = _digest(self.sources, stamp)
        machine = _digest(numba.__version__, llvmlite.__version__, codegen.magic_tuple())
        enclosed = dumps([cell.cell_contents for cell in self.function.__closure__ or ()])
        name = f"{self._packer.filename_base}.{source}.{machine}.{_digest(signature, enclosed)}"
        return Path(self.cache_path, f"{name}.nbc")


@cache
def package_digest(name: str) -> str | None:
    """Hash a top-level package's version and code, in a folder or a zip. A script gives None."""
    package = sys.modules.get(name)
    if not hasattr(package, "__path__"):
        return None
    hashes = [hashlib.sha256(source).digest() for source in _sources(files(name))]
    return _digest(getattr(package, "__version__", None), hashes)


def _sources(folder: Traversable) -> Iterator[bytes]:
    if not folder.is_dir():  # A frozen application may have no folder.
        return
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        # Outside __pycache__, bytecode is shipped in place of the source.
        if entry.name.endswith((".py", ".pyc")) and entry.is_file():
            yield entry.read_bytes()
        elif entry.name != "__pycache__":
            yield from _sources(entry)


def _package_of(definition: Any) -> str:
    return definition.__module__.partition(".")[0]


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
