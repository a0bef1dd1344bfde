"""Compile loops with Numba, and keep their machine code.

Numba's cache, left to itself, misses edits to a helper in another file, raises an error if no folder is
writable or the disk is full, trusts a damaged file, and numbers its files, so that two nodes which compile
at the same moment can be handed each other's code. So Numba only ever sees a scratch folder that belongs to
one process and one signature. Between processes, that folder's files travel as one entry of a `Store`.
"""

import hashlib
import inspect
import os
import pickle
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.extending import register_jitable
from numpy.typing import ArrayLike, DTypeLike

from faultvolume.arrays import Array
from faultvolume.cache import Store, cache_folder
from faultvolume.digests import PACKAGE, code_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}
# Those of Numba's settings that change the machine code.
_SETTINGS = "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK", "OPT"
_MOST_BYTES = 64 * 2**20
# Numba's settings are the whole process's, so two callers would restore each other's.
_COMPILING = threading.RLock()


def compiled(function: _Function) -> _Function:
    """Compile a function of this package at its first call, and keep the code.

    It releases the GIL. Only Python may call it, with positional arguments. Its helpers are `inlined`.
    """
    return cast(_Function, _Compiled(function))


def inlined(function: _Function) -> _Function:
    """A helper that becomes part of the compiled functions that call it. It may not allocate arrays."""
    # Counting references to arrays takes atomic instructions, on which threads would queue.
    # `_nrt` turns that off, as `register_jitable`'s docstring shows. The finite differences need it: they are
    # seven times slower without.
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def plain(values: ArrayLike, dtype: DTypeLike = np.float64) -> Array:
    """An array in C order. Numba would compile again for one that is strided, read-only or of other type."""
    return np.require(values, dtype, ["C", "A", "W", "E"])


class _Compiled:
    """A function, with machine code for each signature that it has been called with."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        # Now, while the files are still those that were imported.
        self._digest = code_digest(function.__module__.removeprefix("faultvolume."))
        self._by_kinds: dict[Hashable, Callable[..., Any]] = {}
        self.signatures: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds = _kind(arguments)
        if kinds not in self._by_kinds:
            signature = tuple(map(numba.typeof, arguments))
            with _COMPILING:
                if signature not in self.signatures:
                    self.signatures[signature] = self._machine_code(signature)
            self._by_kinds[kinds] = self.signatures[signature]
        return self._by_kinds[kinds](*arguments)

    def _machine_code(self, signature: tuple[Any, ...]) -> Callable[..., Any]:
        # Numba raises RuntimeError if it cannot write in the scratch folder.
        with suppress(OSError, RuntimeError), TemporaryDirectory(prefix="faultvolume-") as scratch:
            return self._through_cache(signature, Path(scratch))
        return numba.njit(signature, nogil=True, **_OPTIONS)(self._function)

    def _through_cache(self, signature: tuple[Any, ...], scratch: Path) -> Callable[..., Any]:
        """Put our entry's files where Numba will look, and keep what it leaves there if that differs."""
        key, stores = self._key(signature), _stores()
        entry = next(filter(None, (store.read(key) for store in stores)), None)
        kept: dict[str, bytes] = pickle.loads(entry) if entry else {}
        for name, content in kept.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(content)
        with _numba_caching_in(scratch):
            code = numba.njit(cache=True, nogil=True, **_OPTIONS)(self._function)
        # Numba has chosen the folder by now, so the slow part runs with the user's own settings.
        code.compile(signature)
        left = {str(path.relative_to(scratch)): path.read_bytes() for path in scratch.rglob("*.nb[ic]")}
        if left != kept:
            for store in stores:
                if store.write(key, pickle.dumps(left)):
                    break
        return code

    def _key(self, signature: tuple[Any, ...]) -> str:
        # Numba names its files after the source's path.
        name = inspect.getfile(self._function), self._function.__qualname__
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, setting) for setting in _SETTINGS]
        identity = name, self._digest, str(signature), _processor(), versions, settings
        return hashlib.sha256(repr(identity).encode()).hexdigest()


def _kind(value: Any) -> Any:
    """It tells arguments apart as `numba.typeof` does, but quickly enough for every call."""
    if isinstance(value, np.ndarray):
        return (value.dtype, value.ndim) if value.flags.carray else numba.typeof(value)
    return (type(value), *map(_kind, value)) if isinstance(value, tuple) else type(value)


@cache
def _processor() -> tuple[str, ...]:
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _stores() -> list[Store]:
    """All are read, and the first that is writable is written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen) / "faultvolume"]
    else:
        folders = [PACKAGE / "__pycache__" / "compiled"]
    if users := cache_folder():
        folders.append(users / "compiled")
    return [Store(folder, _MOST_BYTES) for folder in folders]


@contextmanager
def _numba_caching_in(folder: Path) -> Iterator[None]:
    """Set NUMBA_CACHE_DIR, with no other folder to fall back on, and then put the user's settings back."""
    config: Any = numba.config
    before = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), "UserProvidedCacheLocator"
    try:
        yield
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = before
