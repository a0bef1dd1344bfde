"""Checksums of files and of code. A job is run again, and a cached result dropped, when one changes."""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parent
_TOP = "faultvolume"
_DEFINITION = re.compile(rb"^(?:def |class |@)", re.MULTILINE)


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest(*modules: str) -> str:
    """A checksum of modules, and of all of ours that they import.

    Every import statement counts, in a function too, but for those under `if TYPE_CHECKING:`. So do the
    packages that hold a module. A module that is loaded by name counts only if it is named here.

    Parameters
    ----------
    modules
        Named from the package's top, such as "greens.layered.waves".
    """
    checksums: dict[str, str] = {}
    waiting = [f"{_TOP}.{module}" for module in modules]
    while waiting:
        module = waiting.pop()
        if module not in checksums:
            checksums[module], imported = _read(module)
            waiting += imported
    return hashlib.sha256(repr(sorted(checksums.items())).encode()).hexdigest()[:16]


def package_digest() -> str:
    """A checksum of all our code and templates."""
    paths = sorted(path for suffix in ("py", "html", "css") for path in PACKAGE.rglob(f"*.{suffix}"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def _path(module: str) -> Path | None:
    top, *parts = module.split(".")
    if top != _TOP:
        return None
    stem = PACKAGE.joinpath(*parts)
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """A module's checksum, and those of our modules that it loads directly."""
    path = _path(module)
    if path is None:
        raise ModuleNotFoundError(f"there is no module {module}")
    source, parent = path.read_bytes(), module.rpartition(".")[0]
    names = [parent, *_imports(_statements(source), module if path.name == "__init__.py" else parent)]
    return hashlib.sha256(source).hexdigest(), [name for name in names if _path(name)]


def _statements(source: bytes) -> list[ast.stmt]:
    """As far as the last import. To parse all of every module would slow each run's start."""
    rest = _DEFINITION.search(source, max(0, source.rfind(b"import")))
    try:
        return ast.parse(source[: rest.start() if rest else None]).body
    except SyntaxError:  # The cut fell in a string, or after a decorator.
        return ast.parse(source).body


def _imports(nodes: Iterable[ast.AST], package: str) -> Iterator[str]:
    """Full names. `from a import b` gives a and a.b, since b may be a module."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield module
            if (path := _path(module)) and path.name == "__init__.py":
                yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.If) and ast.unparse(node.test) in ("TYPE_CHECKING", "typing.TYPE_CHECKING"):
            yield from _imports(node.orelse, package)
        elif not isinstance(node, ast.expr):
            yield from _imports(ast.iter_child_nodes(node), package)
