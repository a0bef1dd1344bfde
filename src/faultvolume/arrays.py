"""The array type, dataclass fields that state their units and axes, and memory-mapped arrays.

Large arrays stay in their files, so that a job holds only the part that it is working on.
"""

import mmap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_Step = TypeVar("_Step")


def measured(units: str, axes: str | Mapping[int, str], *, bulky: bool = False, inline: bool = False) -> Any:
    """Declare an array field. Its units and axes go with it into HDF5 files.

    A `bulky` one may be gigabytes. It comes back from a file mapped, and read-only.
    """
    return field(metadata={"units": units, "axes": axes, "bulky": bulky, "inline": inline})


def mapped(path: Path, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
    """A read-only array at a byte offset in a file. It stays valid if the file is replaced or deleted."""
    with path.open("rb") as file:
        return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), offset)


def releasing(steps: Iterable[_Step], *arrays: Array) -> Iterator[_Step]:
    """Iterate over `steps`, and after each release the pages that were read of any mapped array.

    The operating system's cache keeps them, so reading them again is cheap.
    """
    maps = [base for array in arrays if isinstance(base := cast(object, array.base), mmap.mmap)]
    for step in steps:
        yield step
        for each in maps:
            if len(each) > 2**24:  # smaller files cost more to fetch again than to hold
                each.madvise(mmap.MADV_DONTNEED)
