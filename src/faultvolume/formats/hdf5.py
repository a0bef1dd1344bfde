"""HDF5 files. A dataclass is a group, its arrays are datasets, and its numbers are attributes.

A dict is a group with a member for each key; if its field is marked `inline`, they join the parent's.
Field names are therefore part of the file format: `tests/layouts/` pins them. The root's `content` is the
class's name, or its `stored_as` if it has been renamed.

HDF5 would hand back damaged numbers without a word. So each dataset has a `crc32`, which is checked when it
is read, and the file is of the version of HDF5 (1.8) whose own headers and attributes have checksums.
"""

import dataclasses
import json
import types
import typing
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar

import h5py
import numpy as np

from faultvolume import __version__
from faultvolume.arrays import Array, mapped, releasing
from faultvolume.cache import of_unchanged_file
from faultvolume.errors import InputError
from faultvolume.files import replacing

FORMAT = 1
_LARGE_BYTES = 2**24
Stored = TypeVar("Stored")
_hints: Any = cache(typing.get_type_hints)


def write(path: Path, content: Any, settings: Mapping[str, Any], input_sha256: Mapping[str, str]) -> None:
    # Given a path, HDF5 can crash the process when the disk is full. Through Python's file it raises.
    with (
        replacing(path) as scratch,
        scratch.open("w+b") as stream,
        h5py.File(
            stream, "w", libver=("v108", "v108"), alignment_threshold=64, alignment_interval=64
        ) as file,
    ):
        file.attrs.update(
            format=FORMAT,
            content=getattr(content, "stored_as", type(content).__name__),
            faultvolume_version=__version__,
            settings=json.dumps(settings),
            input_sha256=json.dumps(input_sha256),
        )
        _write_group(file, content)


def read(path: Path, kind: type[Stored]) -> Stored:
    with _opened(path, kind.__name__) as file:
        return _read_group(file, kind)


def content_of(path: Path, expected: Collection[str]) -> str:
    """Which of the `expected` classes a file holds."""
    with _opened(path, " or ".join(expected)) as file:
        if (content := file.attrs["content"]) not in expected:
            raise KeyError(f"it holds {content}")
        return content


def provenance(path: Path, part: Literal["settings", "input_sha256"]) -> dict[str, Any]:
    """The settings that a file was made with, or the SHA-256 of each input by its path at the time."""
    with _opened(path, "a result") as file:
        return json.loads(file.attrs[part])


def open_hdf5(path: Path) -> h5py.File:
    """Any HDF5 file, to read. Some network file systems have no locks, and a reader needs none."""
    try:
        return h5py.File(path)
    except OSError as error:
        if "unable to lock" not in str(error):
            raise
    return h5py.File(path, locking=False)


@contextmanager
def _opened(path: Path, what: str) -> Iterator[h5py.File]:
    try:
        with open_hdf5(path) as file:
            if file.attrs["format"] > FORMAT:
                raise InputError(
                    f"{path} was written by faultvolume {file.attrs['faultvolume_version']}, in a newer "
                    "format. Upgrade faultvolume, or delete the file and run again."
                )
            yield file
    except (OSError, KeyError, RuntimeError, UnicodeDecodeError, json.JSONDecodeError) as error:
        raise InputError(f"{path} cannot be read as {what} ({error}). Delete it and run again.") from error


def _write_group(group: h5py.Group, content: Any) -> None:
    for field in dataclasses.fields(content):
        value, parent = getattr(content, field.name), group
        if isinstance(value, dict) and not field.metadata.get("inline"):
            parent = group.create_group(field.name)
        for name, member in (value if isinstance(value, dict) else {field.name: value}).items():
            _write_member(parent, name, member, field.metadata)


def _write_member(group: h5py.Group, name: str, value: Any, metadata: Mapping[str, Any]) -> None:
    if dataclasses.is_dataclass(value):
        _write_group(group.create_group(name), value)
    elif isinstance(value, tuple):
        words = np.array(list(map(str, value)), dtype=h5py.string_dtype())
        group.create_dataset(name, data=words).attrs.update(crc32=_crc32(words))
    elif isinstance(value, np.ndarray):
        # The arrays of a dict may differ in their axes, which then go by their number.
        axes = metadata["axes"] if isinstance(metadata["axes"], str) else metadata["axes"][value.ndim]
        dataset = group.create_dataset(name, data=value)
        dataset.attrs.update(units=metadata["units"], axes=axes, crc32=_crc32(value))
    elif value is not None:
        group.attrs[name] = value


def _crc32(values: Array) -> int:
    """Of the elements in C order; or of texts in UTF-8, each followed by a zero byte."""
    if values.dtype.kind == "O":
        return zlib.crc32("".join(f"{word}\0" for word in values).encode())
    # A large array goes a slice at a time, so that it is neither copied nor held in memory whole.
    slices = (each for block in values for each in block) if values.ndim > 3 else [values]
    checksum = 0
    for each in releasing(slices, values):
        checksum = zlib.crc32(np.ascontiguousarray(each).reshape(-1).view(np.uint8).data, checksum)
    return checksum


def _verified(dataset: h5py.Dataset, values: Array) -> Array:
    """The first release stored no checksums."""
    if (expected := dataset.attrs.get("crc32")) is not None:
        path, large = Path(dataset.file.filename), values.nbytes > _LARGE_BYTES
        found = (
            of_unchanged_file(path, dataset.name, lambda: str(_crc32(values))) if large else _crc32(values)
        )
        if int(found) != expected:
            raise OSError(f"{dataset.name} has been damaged or changed since it was written")
    return values


def _read_bulky(dataset: h5py.Dataset) -> Array:
    """A dataset that was compressed afterwards cannot be mapped, nor can any on some file systems."""
    offset = dataset.id.get_offset()
    if offset is not None and offset % dataset.dtype.alignment == 0:
        with suppress(OSError):
            return mapped(Path(dataset.file.filename), offset, dataset.dtype, dataset.shape)
    return dataset[()]


def _read_group(group: h5py.Group, kind: Any) -> Any:
    """Only the fields of `kind` are read, so a class with fewer can take a part of a file."""
    values: dict[str, Any] = {}
    # Asking HDF5 for a name that it lacks is slow.
    members, attributes, hints = list(group), group.attrs, _hints(kind)
    for field in dataclasses.fields(kind):
        name, hint = field.name, hints[field.name]
        optional = typing.get_origin(hint) in (types.UnionType, typing.Union)
        if typing.get_origin(hint) is dict:
            inline = field.metadata.get("inline")
            parent = group if inline else group[name]
            values[name] = {
                key: _read_member(parent[key], _kind_of(key, hint, field.metadata), field.metadata)
                for key in parent
                if not (inline and key in hints)
            }
        elif name in members:
            values[name] = _read_member(
                group[name], typing.get_args(hint)[0] if optional else hint, field.metadata
            )
        elif name in attributes:
            value = attributes[name]
            values[name] = value.item() if isinstance(value, np.generic) else value
        elif optional:
            values[name] = None
        elif field.default is dataclasses.MISSING:
            raise KeyError(f"it lacks {name}")
    return kind(**values)


def _kind_of(key: str, hint: Any, metadata: Mapping[str, Any]) -> Any:
    """The class of a dict's member. It goes by the key if the field has a `kind_of`."""
    return metadata["kind_of"](key) if "kind_of" in metadata else typing.get_args(hint)[1]


def _read_member(member: h5py.Group | h5py.Dataset, kind: Any, metadata: Mapping[str, Any]) -> Any:
    if isinstance(member, h5py.Group):
        return _read_group(member, kind)
    if metadata.get("bulky"):
        return _verified(member, _read_bulky(member))
    if member.dtype.kind == "O":
        return tuple(_verified(member, member.asstr()[:]))
    return _verified(member, member[()])
