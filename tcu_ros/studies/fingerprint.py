"""A digest of the code that a result depends on, so that an edited planner is flown again."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path


@cache
def fingerprint(*modules: str) -> str:
    """Of these modules, and all that they import from their own packages. None is imported."""
    packages = {module.partition(".")[0] for module in modules}
    sources: dict[str, bytes] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module in sources or module.partition(".")[0] not in packages:
            continue
        if path := _source_file(module):
            sources[module], imported = _read(module, path)
            waiting += imported
    return hashlib.sha256(b"\0".join(sources[module] for module in sorted(sources))).hexdigest()


def _source_file(module: str) -> Path | None:
    package, *inner = module.split(".")
    spec = find_spec(package)
    if spec is None:
        return None
    if spec.submodule_search_locations is None:
        return Path(spec.origin) if spec.origin and spec.has_location and not inner else None
    stems = [Path(folder, *inner) for folder in spec.submodule_search_locations]
    paths = [path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py"))]
    return next((path for path in paths if path.is_file()), None)


@cache
def _read(module: str, path: Path) -> tuple[bytes, list[str]]:
    source = path.read_bytes()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    try:
        return source, list(_imports(ast.parse(source), package))
    except (SyntaxError, ValueError, ImportError):  # Compiled, or broken: its flight will tell.
        return source, []


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    """Every name that may be a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            yield parent
            yield from (f"{parent}.{alias.name}" for alias in node.names)
