"""A digest of the source that a compiled function can depend on.

Numba drops a cached function when that function's own file changes, but not when a formula that
it inlined from another file does. Naming each cache entry after this digest closes the gap.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_HOME = __name__.partition(".")[0]


def fingerprint(module: str, root: Path = _ROOT) -> str:
    """Hash `module` and all that it imports, at any depth, from its own package or this one."""
    packages = {_HOME, module.partition(".")[0]}
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources and name.partition(".")[0] in packages:
            sources[name], imported = _read(root.joinpath(*name.split(".")))
            pending += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:12]


@cache
def _read(stem: Path) -> tuple[bytes, list[str]]:
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            source = path.read_bytes()
            return source, list(_imports(source))
    return b"", []


def _imports(source: bytes) -> Iterator[str]:
    """Yield every name that may be an imported module. The project's imports are absolute."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
